"""Runs blocks of replicates on Dask workers. Blocks are pure, so a lost one is simply run again."""

import io
import itertools
import pickle
import threading
import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import CancelledError
from typing import Any

from ..allocator.errors import ServiceError, invalid
from ..simulator.runner import HEARTBEAT_SECONDS, Job, Runner
from ..simulator.universe import Universe

# A task takes a few tenths of a second at most: long against Dask's overhead, short enough to cancel.
_UNITS_A_TASK = 12_000_000
_MOST_BLOCKS_A_TASK = 32
_CONNECT_SECONDS = 10
_SECONDS_WITHOUT_WORKERS = 60
_MOST_RESENDS = 3


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise invalid("scheduler", "needs the dask extra: pip install '.[dask]'") from None
        self._address, self._dask, self._lock = address, distributed, threading.Lock()
        self._client: Any = None
        self.client()

    def client(self) -> Any:
        """Connects again after the scheduler has been away."""
        with self._lock:
            if self._client is None or self._client.status != "running":
                self.close()
                try:
                    self._client = self._dask.Client(
                        self._address, timeout=_CONNECT_SECONDS, set_as_default=False
                    )
                except (OSError, ValueError):
                    raise _unavailable(f"cannot reach the Dask scheduler at {self._address}") from None
            return self._client

    def runner(self) -> Runner:
        """For one call: all its jobs share the populations that were sent."""
        return _Run(self, self._dask).run

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None


class _Parcel:
    """Keeps Dask from looking inside what it carries, and from quoting it in a log."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _Run:
    def __init__(self, cluster: Cluster, dask: Any) -> None:
        self._cluster, self._dask = cluster, dask
        self._universes: list[Universe] = []
        self._sent: list[Any] = []

    def run(self, job: Job) -> Generator[Any, None, None]:
        units = sum(each.block_size * max(each.plan.units, each.plan.columns) for each in job.experiments)
        size = min(max(_UNITS_A_TASK // units, 1), _MOST_BLOCKS_A_TASK)
        done = 0
        for _ in range(_MOST_RESENDS + 1):
            try:
                for result in self._results(job, job.blocks[done:], size):
                    done += result is not None
                    yield result
                return
            except (CancelledError, OSError, self._dask.KilledWorker, self._dask.client.ClosedClientError):
                # Every worker that held the population has gone, or the scheduler has.
                self._sent = []
        raise _unavailable("the Dask cluster kept losing its workers")

    def _results(self, job: Job, blocks: range, size: int) -> Generator[Any, None, None]:
        client = self._cluster.client()
        threads = yield from _await_workers(client)
        packed = self._packed(job)
        self._sent += [_scatter(client, universe) for universe in self._universes[len(self._sent) :]]
        shared = _scatter(client, packed), *self._sent
        tasks = (
            client.submit(_run_blocks, blocks[start : start + size], *shared, pure=False)
            for start in range(0, len(blocks), size)
        )
        pending = deque(itertools.islice(tasks, 3 * threads))
        try:
            while pending:
                try:
                    results = pending[0].result(HEARTBEAT_SECONDS)
                except TimeoutError:
                    yield from _await_workers(client)
                    yield None
                    continue
                pending.popleft()
                pending.extend(itertools.islice(tasks, 1))
                yield from results.content
        finally:
            if pending and client.status == "running":
                client.cancel(list(pending))

    def _packed(self, job: Job) -> bytes:
        """The job without its populations, which are sent apart and once."""

        universes = self._universes

        class Packer(pickle.Pickler):
            def persistent_id(self, part: Any) -> int | None:
                if not isinstance(part, Universe):
                    return None
                if part not in universes:
                    universes.append(part)
                return universes.index(part)

        Packer(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(job)
        return stream.getvalue()


def _run_blocks(blocks: range, packed: _Parcel, *universes: _Parcel) -> _Parcel:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return universes[number].content

    job = Unpacker(io.BytesIO(packed.content)).load()
    return _Parcel([job.run(block) for block in blocks])


def _scatter(client: Any, content: Any) -> Any:
    return client.scatter(_Parcel(content), broadcast=True, hash=False)


def _await_workers(client: Any) -> Generator[None, None, int]:
    """The cluster's threads, once it has any."""
    deadline = time.monotonic() + _SECONDS_WITHOUT_WORKERS
    while client.status != "running" or not (threads := sum(client.nthreads().values())):
        if client.status != "running":
            raise ConnectionError
        if time.monotonic() > deadline:
            raise _unavailable("the Dask cluster has no workers")
        time.sleep(HEARTBEAT_SECONDS)
        yield None
    return threads


def _unavailable(message: str) -> ServiceError:
    return ServiceError(message, "UNAVAILABLE")
