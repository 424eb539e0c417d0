"""A consumer's progress, for Prometheus."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Metric, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from eigenstream.consumers.progress import Progress
from eigenstream.errors import InvalidInputError

_METRICS = (
    ("lag", GaugeMetricFamily, "Messages in the source that the consumer has yet to handle."),
    ("messages", CounterMetricFamily, "Messages that were applied or set aside."),
    ("dead_letters", CounterMetricFamily, "Messages that were set aside."),
)


@dataclass(frozen=True, eq=False)
class _Collector:
    graph: str
    progress: Progress

    def collect(self) -> Iterator[Metric]:
        for name, kind, meaning in _METRICS:
            family = kind(f"eigenstream_consumer_{name}", meaning, labels=["graph"])
            # A lag that is not known yet must not read as 0.
            if (value := getattr(self.progress, name)) is not None:
                family.add_metric([self.graph], value)
            yield family


@contextmanager
def serving_metrics(host: str, port: int, graph: str, progress: Progress) -> Iterator[None]:
    registry = CollectorRegistry()
    registry.register(_Collector(graph, progress))
    try:
        server, _ = start_http_server(port, host, registry)
    except (OSError, UnicodeError) as error:
        raise InvalidInputError(
            f"Metrics cannot be served on port {port} of {host}: {error}. "
            "Give another --metrics-port."
        ) from None
    with server:
        try:
            yield
        finally:
            server.shutdown()
