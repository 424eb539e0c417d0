"""A Dask cluster that listens on loopback alone, and has no dashboard."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks.speed.connection import HOST


@contextmanager
def local_cluster(workers: int, **options: Any) -> Iterator[Any]:
    """A client of it. The options are `LocalCluster`'s."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=HOST,
            protocol="tcp",
            dashboard_address=None,
            worker_dashboard_address=f"{HOST}:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{HOST}:0"},
            silence_logs=50,
            memory_limit=0,
            **options,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
