"""Prometheus metrics: requests, steps, the store and the graphs."""

import asyncio
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from eigenstream.errors import UnavailableError
from eigenstream.runtime.observer import EVENTS, Observer
from eigenstream.runtime.service import Runtime

# From a cached read to the first solve of a large graph.
SECONDS_BUCKETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 300)

# A scrape waits no longer for Redis: Prometheus gives up after ten.
STORE_SECONDS = 4

_STORED_GAUGES = (
    ("updated", "graph_last_write_timestamp_seconds", "When the graph was last written to."),
    ("time", "graph_clock_timestamp_seconds", "Its clock, if it has a window or a half-life."),
    ("converged", "graph_converged", "1 if its residual is within the tolerance."),
)
_LOADED_GAUGES = (
    ("version", "graph_version", "The version that this process holds."),
    ("residual", "graph_residual", "The residual of that version."),
    ("nbytes", "graph_memory_bytes", "Memory that the graph and its eigenpairs take."),
    ("queued", "graph_queued_batches", "Writes that wait for the next step."),
)


class Metrics(Observer):
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        counter = functools.partial(Counter, namespace="eigenstream", registry=registry)
        histogram = functools.partial(
            Histogram, namespace="eigenstream", registry=registry, buckets=SECONDS_BUCKETS
        )
        requests = histogram(
            "request_seconds", "Time to answer a request.", ["method", "route", "status"]
        )
        # Looking a series up by its labels costs more than observing it.
        self._request_series = functools.cache(requests.labels)
        self._steps = histogram("step_seconds", "Time to solve and store one step.")
        self._batches = counter("batches", "Batches applied. Several may share a step.")
        self._refinements = counter("refinements", "Steps that needed refinement.")
        self._events = counter("events", "Loads, evictions, checkpoints and the like.", ["event"])
        for event in EVENTS:
            self._events.labels(event)

    def answered(self, method: str, route: str, status: int, seconds: float) -> None:
        self._request_series(method, route, status).observe(seconds)

    def stepped(self, *, batches: int, seconds: float, refined: bool) -> None:
        self._steps.observe(seconds)
        self._batches.inc(batches)
        if refined:
            self._refinements.inc()

    def happened(self, event: str) -> None:
        self._events.labels(event).inc()

    async def render(self, runtime: Runtime, shows: Callable[[str], bool]) -> bytes:
        """The graphs' gauges are read now, so that they cost a write nothing."""
        stored, fault = [], None
        try:
            async with asyncio.timeout(STORE_SECONDS):
                stored = await runtime.graphs(shows)
                await runtime.check_ready()
        except (UnavailableError, TimeoutError) as error:
            fault = getattr(error, "code", "unavailable")
        loaded = [stats for stats in runtime.stats() if shows(stats.graph)]
        gauges = [
            *_by_graph(_STORED_GAUGES, stored),
            *_by_graph(_LOADED_GAUGES, loaded),
            _gauge(
                "memory_budget_bytes", "Memory that the graphs may take.", runtime.memory_budget
            ),
            _gauge("store_writable", "1 if Redis takes writes.", fault is None),
            _gauge("store_full", "1 if Redis or its disk has no room.", fault == "storage_full"),
        ]
        return generate_latest(self._registry) + generate_latest(_Collected(gauges))


@dataclass(frozen=True, slots=True)
class _Collected(Collector):
    gauges: list[GaugeMetricFamily]

    def collect(self) -> list[GaugeMetricFamily]:
        return self.gauges


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"eigenstream_{name}", meaning, value)


def _by_graph(
    gauges: Sequence[tuple[str, str, str]], graphs: Sequence[Any]
) -> Iterator[GaugeMetricFamily]:
    for field, name, meaning in gauges:
        gauge = GaugeMetricFamily(f"eigenstream_{name}", meaning, labels=["graph"])
        for one in graphs:
            if (value := getattr(one, field)) is not None:
                gauge.add_metric([one.graph], value)
        yield gauge
