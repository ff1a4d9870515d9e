"""The servicer: what each RPC does. It knows nothing of sockets, so clients can embed it."""

import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

from .. import allocator, simulator
from ..allocator.allocation import allocate_with
from ..allocator.calibration import calibrate_with
from ..allocator.options import given
from ..allocator.sweeping import sweep_with
from ..simulator.comparison import compare_with_progress
from ..simulator.searching import search_with_progress
from ..v1 import service_pb2 as messages
from ..wire import message_of, read, refuse_unknown_fields

# Raises once the caller has gone or its deadline has passed.
Checkpoint = Callable[[], None]

RPCS = messages.DESCRIPTOR.services_by_name["SurveyService"].methods_by_name
_PROGRESS_SECONDS = 0.1


class Service:
    def answer(self, rpc: str, request: Any, checkpoint: Checkpoint) -> Generator[Any, None, None]:
        """The RPC's responses: one, unless it streams. Faults are raised as `SurveyoptError`."""
        refuse_unknown_fields(request)
        yield from getattr(self, rpc)(request, checkpoint)

    def Allocate(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        design = allocate_with(read(request.strata), read(request.options), checkpoint)
        yield message_of(messages.AllocateResponse, design=design)

    def Evaluate(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        precision = allocator.evaluate(
            read(request.strata), read(request.design), **given(read(request.options))
        )
        yield message_of(messages.EvaluateResponse, precision=precision)

    def Simulate(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        design = read(request.design) if request.HasField("design") else None
        updates = simulator.simulate_with_progress(read(request.population), design, read(request.options))
        yield from _streamed(messages.SimulateResponse, "score", updates, checkpoint)

    def Sweep(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        sweep = sweep_with(read(request.strata), read(request.grid), read(request.options), checkpoint)
        yield message_of(messages.SweepResponse, sweep=sweep)

    def Calibrate(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        found = calibrate_with(
            read(request.strata), request.parameter or "G", read(request.options), checkpoint
        )
        yield message_of(messages.CalibrateResponse, calibration=found)

    def Compare(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        designs = [read(design) for design in request.designs]
        updates = compare_with_progress(read(request.population), designs, read(request.options))
        yield from _streamed(messages.CompareResponse, "comparison", updates, checkpoint)

    def Search(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        options = read(request.options), read(request.allocation), read(request.simulation)
        updates = search_with_progress(read(request.population), *options, checkpoint=checkpoint)
        yield from _streamed(messages.SearchResponse, "search", updates, checkpoint)

    def Draw(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        seed = request.seed if request.HasField("seed") else None
        selection = simulator.draw(read(request.stratum), read(request.design), seed=seed)
        yield message_of(messages.DrawResponse, selection=selection)

    def Summarize(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        frame = read(request.frame)
        yield message_of(
            messages.SummarizeResponse, strata=simulator.summarize(frame), warnings=frame.warnings
        )

    def ListEstimators(self, request: Any, checkpoint: Checkpoint) -> Iterator[Any]:
        yield message_of(messages.ListEstimatorsResponse, estimators=simulator.list_estimators())


def _streamed(kind: Any, result: str, updates: Any, checkpoint: Checkpoint) -> Iterator[Any]:
    """The first and last progress, a few a second in between, and then the result."""
    due = 0.0
    with closing(updates):
        for update in updates:
            checkpoint()
            if not isinstance(update, simulator.Progress):
                yield message_of(kind, **{result: update})
            elif time.monotonic() >= due or update.done == update.total:
                due = time.monotonic() + _PROGRESS_SECONDS
                yield message_of(kind, progress=update)
