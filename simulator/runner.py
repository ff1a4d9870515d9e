"""Run an experiment's blocks on threads. Another runner need only give the same tallies in order."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import islice

from .experiment import Experiment, run_block
from .tally import Tally

# Yields each block's tally in order, and None now and then while it waits. Closing it stops the work.
Runner = Callable[[Experiment], Generator[Tally | None, None, None]]

HEARTBEAT_SECONDS = 0.1


def run_on_threads(experiment: Experiment) -> Generator[Tally | None, None, None]:
    workers = experiment.setting.options.workers or 1
    pool = ThreadPoolExecutor(workers, thread_name_prefix="surveyopt-simulate")
    submitted = (pool.submit(run_block, experiment, block) for block in experiment.blocks)
    try:
        # A short queue keeps every thread busy, and the memory flat however slowly the caller reads.
        pending = deque(islice(submitted, 2 * workers))
        while pending:
            while not wait([pending[0]], HEARTBEAT_SECONDS).done:
                yield None
            tally = pending.popleft().result()
            pending.extend(islice(submitted, 1))
            yield tally
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
