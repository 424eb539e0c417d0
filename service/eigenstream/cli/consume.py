"""`eigenstream consume`."""

import argparse
import gc
import os
import signal
import sys
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from eigenstream.cli.arguments import (
    NEW_GRAPH_FLAGS,
    add_connection,
    add_new_graph,
    count,
    given,
    seconds,
)
from eigenstream.cli.output import counted, print_result, warn
from eigenstream.consumers.consumer import Consumer
from eigenstream.consumers.dead_letters import DeadLetterFile, DeadLetters
from eigenstream.consumers.destination import Destination
from eigenstream.consumers.fields import PARTS, EdgeFields
from eigenstream.consumers.metrics import serving_metrics
from eigenstream.consumers.progress import Progress, Report
from eigenstream.consumers.sources.base import Source, Warn
from eigenstream.consumers.sources.kafka_settings import gather_settings
from eigenstream.errors import InvalidInputError
from eigenstream.formats.table.times import PER_SECOND

# Larger batches are hardly cheaper for each edge, and delay other writers.
BATCH_SIZE = 20_000
MAX_BATCH_SIZE = 1_000_000
MAX_NAME_LENGTH = 300
REPORT_SECONDS = 5.0
# A page is many small lists with no cycles. Looking for some would take a third of the time.
ALLOCATIONS_PER_COLLECTION = 500_000
# The thread that sends a batch must not wait long for the one that decodes the next.
SWITCH_INTERVAL_SECONDS = 0.0005


class _StoppedError(BaseException):
    """SIGTERM. No moment is a bad one, since the graph keeps the offsets."""


def add_consume(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", metavar="SOURCE", required=True)

    redis = kinds.add_parser("redis", help="Read a Redis stream.", allow_abbrev=False)
    redis.add_argument("--source-url", help="The stream's Redis. Default: EIGENSTREAM_SOURCE_URL.")
    redis.add_argument("--stream", required=True, help="The stream's key.")
    _add_shared(redis).add_argument(
        "--dead-letter-stream",
        nargs="?",
        const=True,
        metavar="KEY",
        help="A stream in that Redis, in place of the file. With no key: {STREAM}:dead-letters.",
    )

    kafka = kinds.add_parser("kafka", help="Read a Kafka topic.", allow_abbrev=False)
    kafka.add_argument("--brokers", help="host:port, with commas. Default: bootstrap.servers.")
    kafka.add_argument("--topic", required=True, help="The topic. All its partitions are read.")
    kafka.add_argument(
        "--kafka-config",
        type=Path,
        metavar="FILE",
        help="librdkafka's settings, such as SASL and TLS, as lines of name=value.",
    )
    kafka.add_argument(
        "-X", action="append", default=[], metavar="NAME=VALUE", help="One that is no secret."
    )
    _add_shared(kafka)


def _add_shared(parser: argparse.ArgumentParser) -> argparse._MutuallyExclusiveGroup:
    parser.add_argument("--graph", required=True, help="The graph's id. A missing one is created.")
    parser.add_argument(
        "--duplicates",
        choices=["last", "sum"],
        default="last",
        help="Whether a lone edge sets its weight or adds to it. Default: last.",
    )
    parser.add_argument(
        "--name", help="The source's name in the graph's offsets. Default: the stream or topic."
    )
    parser.add_argument(
        "--batch-size",
        type=count,
        default=BATCH_SIZE,
        metavar="CHANGES",
        help=f"How large a batch may grow. Default: {BATCH_SIZE}.",
    )
    parser.add_argument(
        "--until-caught-up", action="store_true", help="Stop at the end of the source."
    )
    parser.add_argument(
        "--report-every",
        type=seconds,
        default=REPORT_SECONDS,
        metavar="SECONDS",
        help=f"How often to print the rate and the lag. Default: {REPORT_SECONDS:g}.",
    )
    parser.add_argument(
        "--metrics-port",
        type=_address,
        metavar="[HOST:]PORT",
        help="Serve Prometheus metrics there. The default host is 127.0.0.1.",
    )
    add_connection(parser)
    _add_fields(parser)
    new = add_new_graph(parser)
    new.add_argument("--directed", action="store_const", const=True, help="Keep edges' directions.")
    dead_letters = parser.add_mutually_exclusive_group()
    dead_letters.add_argument(
        "--dead-letters",
        type=Path,
        metavar="FILE",
        help="Where bad messages go. Default: GRAPH.dead-letters.jsonl.",
    )
    return dead_letters


def _add_fields(parser: argparse.ArgumentParser) -> None:
    fields = parser.add_argument_group("where a lone edge's parts are; dots reach into objects")
    for part in PARTS:
        or_none = ", or none" if part in ("weight", "time") else ""
        fields.add_argument(
            f"--{part}-field", metavar="FIELD", help=f"The {part}'s{or_none}. Default: {part}."
        )
    fields.add_argument(
        "--time-unit", choices=list(PER_SECOND), help="Of times that are numbers. Default: s."
    )
    fields.add_argument(
        "--other-fields",
        choices=["refuse", "ignore"],
        default="refuse",
        help="Whether any other field makes the message a bad one. Default: refuse.",
    )


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port, such as 9100 or 0.0.0.0:9100")
    return host.strip("[]") or "127.0.0.1", int(port)


def run_consume(args: argparse.Namespace) -> None:
    if args.batch_size > MAX_BATCH_SIZE:
        raise InvalidInputError(f"Give a --batch-size of up to {MAX_BATCH_SIZE}.")
    progress = Progress(partial(_print_report, args), warn, args.report_every)
    with ExitStack() as stack, suppress(_StoppedError):
        destination = Destination(args.url, args.graph, given(args, (*NEW_GRAPH_FLAGS, "directed")))
        stack.callback(destination.close)
        open_source = _open_redis if args.kind == "redis" else _open_kafka
        source, dead_letters = open_source(args, progress.warn, stack)
        stack.callback(source.close)
        if args.metrics_port:
            host, port = args.metrics_port
            stack.enter_context(serving_metrics(host, port, args.graph, progress))
        path = args.dead_letters or Path(f"{args.graph}.dead-letters.jsonl")
        consumer = Consumer(
            source,
            destination,
            dead_letters or DeadLetterFile(path, args.graph),
            progress,
            lone_edges="increment_edges" if args.duplicates == "sum" else "add_edges",
            batch_size=args.batch_size,
        )
        _tune_process(stack)
        stack.callback(progress.report)
        consumer.run(until_caught_up=args.until_caught_up)


def _open_redis(
    args: argparse.Namespace, warn: Warn, stack: ExitStack
) -> tuple[Source, DeadLetters | None]:
    from eigenstream.consumers.sources.redis_link import Link
    from eigenstream.consumers.sources.redis_streams import (
        DeadLetterStream,
        RedisStream,
        dead_letter_key,
    )

    if not (url := args.source_url or os.environ.get("EIGENSTREAM_SOURCE_URL")):
        raise InvalidInputError(
            "Name the stream's Redis in --source-url or EIGENSTREAM_SOURCE_URL."
        )
    if (dead := args.dead_letter_stream) == args.stream:
        raise InvalidInputError("Dead letters would be read again. Give them another stream.")
    name = _name(args.name or args.stream)
    source = RedisStream(Link(url, args.stream), name, _fields(args), warn)
    if not dead:
        return source, None
    link = Link(url, dead_letter_key(args.stream) if dead is True else dead)
    stack.callback(link.close)
    return source, DeadLetterStream(link, args.graph)


def _open_kafka(
    args: argparse.Namespace, warn: Warn, _: ExitStack
) -> tuple[Source, DeadLetters | None]:
    try:
        from eigenstream.consumers.sources.kafka import KafkaTopic
    except ModuleNotFoundError:
        raise InvalidInputError(
            "Kafka needs the package confluent-kafka: pip install 'eigenstream[kafka]'.",
            code="missing_extra",
        ) from None
    settings = gather_settings(args.kafka_config, os.environ, args.X)
    if args.brokers:
        settings["bootstrap.servers"] = args.brokers
    if "bootstrap.servers" not in settings:
        raise InvalidInputError("Name the brokers, as in --brokers host:9092.")
    name = _name(args.name or args.topic)
    return KafkaTopic(settings, args.topic, name, _fields(args), warn), None


def _fields(args: argparse.Namespace) -> EdgeFields | None:
    named = {part: name for part in PARTS if (name := getattr(args, f"{part}_field")) is not None}
    if named or args.time_unit or args.other_fields == "ignore":
        return EdgeFields(named, args.time_unit, args.other_fields == "ignore")
    return None


def _name(name: str) -> str:
    if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
        raise InvalidInputError(
            f"Give the source a --name of 1 to {MAX_NAME_LENGTH} printable characters."
        )
    return name


def _tune_process(undo: ExitStack) -> None:
    def stop(*_: object) -> None:
        raise _StoppedError

    undo.callback(gc.set_threshold, *gc.get_threshold())
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    undo.callback(sys.setswitchinterval, sys.getswitchinterval())
    sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
    with suppress(ValueError):  # Only the main thread takes signals.
        undo.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, stop))


def _print_report(args: argparse.Namespace, report: Report) -> None:
    parts = [
        counted(report.messages, "message"),
        f"{report.rate:,.0f} a second",
        "lag unknown" if report.lag is None else f"lag {report.lag:,}",
        f"version {report.version}",
        *[f"{report.dead_letters:,} set aside"] * bool(report.dead_letters),
        *[f"{report.trimmed:,} trimmed unread"] * bool(report.trimmed),
    ]
    print_result(args, f"{args.graph}: {', '.join(parts)}", report)
