import shlex
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from surveyopt.clients import Client
from surveyopt.clients.cli.app import application
from surveyopt.server.hosting import Server
from surveyopt.server.settings import Settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def server():
    with Server(Settings(listen="127.0.0.1:0")) as running:
        running.warm_up()
        yield running


@pytest.fixture(params=["in-process", "socket"])
def client(request, server):
    with Client(server.address if request.param == "socket" else None) as connected:
        yield connected


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        arguments = shlex.split(line)
        with pytest.raises(SystemExit) as stop:
            application(arguments[:1])(arguments, prog_name="surveyopt")
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
