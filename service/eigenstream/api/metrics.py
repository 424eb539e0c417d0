"""Prometheus metrics: requests, steps, and the graphs in memory."""

import functools
from collections.abc import Iterator

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from eigenstream.runtime.observer import EVENTS, Observer
from eigenstream.runtime.service import Runtime

# From a cached read to the first solve of a large graph.
SECONDS_BUCKETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60, 300)

_GRAPH_GAUGES = (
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

    def watch(self, runtime: Runtime) -> None:
        self._registry.register(_GraphCollector(runtime))

    def answered(self, method: str, route: str, status: int, seconds: float) -> None:
        self._request_series(method, route, status).observe(seconds)

    def stepped(self, *, batches: int, seconds: float, refined: bool) -> None:
        self._steps.observe(seconds)
        self._batches.inc(batches)
        if refined:
            self._refinements.inc()

    def happened(self, event: str) -> None:
        self._events.labels(event).inc()

    def render(self) -> bytes:
        return generate_latest(self._registry)


class _GraphCollector(Collector):
    """Reads the gauges when they are scraped, so that they cost a write nothing."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def collect(self) -> Iterator[GaugeMetricFamily]:
        graphs = self._runtime.stats()
        for field, name, meaning in _GRAPH_GAUGES:
            gauge = GaugeMetricFamily(f"eigenstream_{name}", meaning, labels=["graph"])
            for stats in graphs:
                gauge.add_metric([stats.graph], getattr(stats, field))
            yield gauge
        yield GaugeMetricFamily(
            "eigenstream_memory_budget_bytes",
            "Memory that the graphs may take together.",
            value=self._runtime.memory_budget,
        )
