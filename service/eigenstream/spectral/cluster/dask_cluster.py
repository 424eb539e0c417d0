"""Running work on a cluster, or else here."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, TypeVar

from eigenstream.errors import InvalidInputError, UnavailableError
from eigenstream.spectral.cluster.blocks import ClusterBlocks
from eigenstream.spectral.cluster.job import ClusterError, InterruptedJobError, Job
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.solve.blocks import Blocks

logger = logging.getLogger(__name__)

T = TypeVar("T")

CONNECT_SECONDS = 5
# A job starts again so often, after so many seconds in which the scheduler can notice a loss.
TRIES, PAUSE_SECONDS = 4, 0.5


class DaskCluster:
    """A scheduler's address, or a `distributed.Client` that stays its owner's to close."""

    def __init__(self, scheduler: Any, min_nodes: int, budget: float = math.inf) -> None:
        """With no cluster to be had, a job runs here if it fits the `budget`, in bytes."""
        if find_spec("distributed") is None:
            raise InvalidInputError(
                "A cluster needs Dask. Install Eigenstream with the extra dask.",
                code="invalid_configuration",
            )
        self.min_nodes, self._budget = min_nodes, budget
        self._address: str | None = scheduler if isinstance(scheduler, str) else None
        self._client: Any = None if self._address else scheduler
        self._lock = threading.Lock()

    def run(self, operator: Operator, work: Callable[[Blocks], T], local_bytes: int) -> T:
        matrix = operator.matrix()
        for tries in range(1, TRIES + 1):
            try:
                return work(ClusterBlocks(matrix, Job(self._connected())))
            except ClusterError as error:
                cause = str(error)
                if not isinstance(error, InterruptedJobError) or tries == TRIES:
                    break
            logger.warning("A job on the Dask cluster starts again: %s.", cause)
            time.sleep(PAUSE_SECONDS * tries)
        if local_bytes > self._budget:
            raise UnavailableError(
                f"The Dask cluster cannot be used: {cause}. Solving here would need about "
                f"{local_bytes / 1e6:,.0f} MB of a budget of {self._budget / 1e6:,.0f} MB. Nothing "
                "was changed. Try again when the cluster is back, or give --spill-dir.",
                code="cluster_unavailable",
            )
        logger.warning("Solving here, since the Dask cluster cannot be used: %s.", cause)
        return work(Blocks(matrix))

    def _connected(self) -> Any:
        from distributed import Client

        with self._lock:
            if self._address and (self._client is None or self._client.status != "running"):
                self.close()
                try:
                    self._client = Client(
                        self._address,
                        timeout=CONNECT_SECONDS,
                        set_as_default=False,
                        direct_to_workers=True,
                    )
                except Exception as error:
                    raise ClusterError(f"its scheduler does not answer ({error!s:.200})") from None
            return self._client

    def close(self) -> None:
        if self._address and (client := self._client) is not None:
            self._client = None
            with suppress(Exception):
                client.close(timeout=1)
