"""One job's calls to Dask. Whatever goes wrong there becomes a `ClusterError`."""

import pkgutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeAlias

from eigenstream.spectral.cluster import tasks
from eigenstream.spectral.linalg.parallel import stop_if_cancelled

Future: TypeAlias = Any

# Seconds: between looks at the workers, and for which a job waits while there is none.
POLL_SECONDS, NO_WORKER_SECONDS = 1.0, 10.0


class ClusterError(Exception):
    """The cluster cannot do the job now."""


class InterruptedJobError(ClusterError):
    """Something was lost that Dask cannot work out again. Another try may succeed."""


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except (Exception, CancelledError) as error:
        cause = f"{type(error).__name__}: {error!s:.200}"
        raise InterruptedJobError(f"a job on it was interrupted ({cause})") from error


class Job:
    def __init__(self, client: Any) -> None:
        """Check that there are workers, and that each has this very engine."""
        self._client, wanted = client, f"{tasks.__name__}:VERSION"
        with interruptible():
            versions = client.run(pkgutil.resolve_name, wanted, on_error="return")
        if not versions:
            raise ClusterError("it has no workers")
        for address, version in versions.items():
            if isinstance(version, OSError):
                raise InterruptedJobError(f"the worker at {address} does not answer")
            if version != tasks.VERSION:
                name = client.scheduler_info(-1)["workers"].get(address, {}).get("name", address)
                has = f"Eigenstream {version}" if isinstance(version, str) else "no such engine"
                raise ClusterError(f"the worker {name!r} has {has}, and this is {tasks.VERSION}")
        self.workers = sorted(versions)

    def share(self, value: object) -> Future:
        """Give every worker a copy."""
        with interruptible():
            return self._client.scatter([value], broadcast=True, hash=False)[0]

    def send(self, value: object, turn: int) -> Future:
        """Give it to one, by turns."""
        worker = self.workers[turn % len(self.workers)]
        with interruptible():
            return self._client.scatter([value], workers=[worker], hash=False)[0]

    def run(self, task: Callable[..., object], *args: object) -> Future:
        with interruptible():
            return self._client.submit(task, *args, pure=False)

    def results(self, futures: list[Future]) -> list[Any]:
        from distributed import wait

        seen_at = time.monotonic()
        while not all(future.done() for future in futures):
            stop_if_cancelled()
            with interruptible(), self._client.as_current():
                try:
                    wait(futures, timeout=POLL_SECONDS)
                except TimeoutError:
                    seen_at = time.monotonic() if self._client.nthreads() else seen_at
            if time.monotonic() > seen_at + NO_WORKER_SECONDS + POLL_SECONDS:
                raise ClusterError("its workers have gone")
        with interruptible():
            return list(self._client.gather(futures))
