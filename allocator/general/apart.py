"""Runs cvxpy and its solvers in a child process, which is kept for the next call.

Neither solver can be relied on to stop when asked: HiGHS can go ten seconds without a callback. A process can
be killed. It also spares the caller cvxpy's global state, which is not safe across threads.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from ..effort import Effort
from ..errors import SurveyoptError
from ..stopping import checkpoint

_WATCH_SECONDS = 0.05
# How long past a time limit a solver may take to hand in what it has.
_GRACE_SECONDS = 0.5
_MOST_IDLE = 2


class OutOfTimeError(Exception):
    """The solver overran the time limit and was stopped."""


class _Child:
    def __init__(self) -> None:
        # Its own session keeps a terminal's Ctrl-C for the parent, which then ends the child.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.engines"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ
            | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )

    def ask(self, question: Any) -> Any:
        pipes: Any = self.process
        try:
            pickle.dump(question, pipes.stdin, pickle.HIGHEST_PROTOCOL)
            pipes.stdin.flush()
            return pickle.load(pipes.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise SurveyoptError(
                "the solver's process ended unexpectedly, perhaps for lack of memory"
            ) from None

    def end(self) -> None:
        self.process.kill()
        with contextlib.suppress(OSError), self.process:
            pass


_idle: list[_Child] = []


def run_apart(name: str, *arguments: Any, effort: Effort, timed: bool = False) -> Any:
    """The result of the function `name` of `engines`. A `timed` one is given up at the time limit."""
    child = _idle_child() or _Child()
    with ThreadPoolExecutor(1, thread_name_prefix="surveyopt-solve") as pool:
        try:
            asking = pool.submit(child.ask, (name, arguments))
            while not wait([asking], _WATCH_SECONDS).done:
                checkpoint()
                if timed and effort.seconds_left < -_GRACE_SECONDS:
                    effort.cut_short = True
                    raise OutOfTimeError
            answer, failure = asking.result()
        except BaseException:
            child.process.kill()
            pool.shutdown()
            child.end()
            raise
    if len(_idle) < _MOST_IDLE:
        _idle.append(child)
    else:
        child.end()
    if failure is not None:
        raise RuntimeError(f"in the solver's process: {failure}")
    return answer


def _idle_child() -> _Child | None:
    with contextlib.suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            child.end()
        return child
    return None


@atexit.register
def _end_idle_children() -> None:
    while (child := _idle_child()) is not None:
        child.end()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
