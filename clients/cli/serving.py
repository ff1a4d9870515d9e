"""The commands that start a server."""

import signal
import sys
import threading

from ..client import Client
from ..views.designs import design_view
from ..views.scores import score_view
from .declaring import Flag, Group, Values, command
from .terminal import progress_bar, render


@command(
    options=Group(
        "Server", [Flag("listen", str, "Address to listen on. Default 127.0.0.1:50051.", "HOST:PORT")]
    )
)
def serve(options: Values) -> None:
    """Run the gRPC server until it is interrupted.

    surveyopt serve --listen 127.0.0.1:50051
    """
    from ...server.hosting import Server

    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with Server(**options) as server:
        print(f"surveyopt is serving on {server.address}", file=sys.stderr, flush=True)
        stopping.wait()


@command()
def demo() -> None:
    """Start a server, allocate the Swiss example and simulate a Catalan design over gRPC, and stop it.

    surveyopt demo
    """
    from ...server.hosting import Server

    with Server("127.0.0.1:0") as server, Client(server.address) as client:
        print(f"Started a gRPC server on {server.address}.\n")
        print("1. A sample of 10,000 for the Swiss cantons, by Longford's priorities.\n")
        print(render(design_view(client.allocate("example:switzerland", n=10_000, q=1, G=10))))
        print(
            "2. A sample of 4,100 firms for the Catalan counties, half proportional and half equal.\n",
            flush=True,
        )
        design = client.allocate("example:catalonia", n=4_100, method="mixed", k=0.5, replace=True)
        with progress_bar("Simulating") as on_progress:
            settings: Values = {"distribution": "gamma", "replace": True, "replicates": 20_000, "seed": 1}
            score = client.simulate("example:catalonia", design, on_progress=on_progress, **settings)
        print(render(score_view(score, design)))
    print("Stopped the server.")
