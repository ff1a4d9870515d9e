import pytest

from surveyopt.clients.tables import ReadOptions, read_table


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads text or bytes as the file t.csv, whatever their format."""
    monkeypatch.chdir(tmp_path)

    def read(content, expected=("stratum", "population", "sd"), **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table("t.csv", ReadOptions(**options), expected=expected)

    return read
