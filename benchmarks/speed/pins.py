"""What a pin costs on a large graph: to make, to read one row through, and to each update."""

from collections import defaultdict
from statistics import fmean, median

from benchmarks.options import Options
from benchmarks.report import Report, announce, progress
from benchmarks.speed.connection import Reply
from benchmarks.speed.figures import Target, add_targets, seconds
from benchmarks.speed.service import running_service
from benchmarks.workloads.catalog import power_law_stream

NODES, QUICK_NODES = 1_000_000, 2_000
# Stretches with and without a pin take turns, so that a drift in the machine's speed meets both.
ROUNDS, QUICK_ROUNDS = 4, 1
BATCHES, QUICK_BATCHES = 1_000, 20
READS = ("embedding?", "embedding?align=pin&", "embedding?align=pin&polish=true&")
MAX_READ_RATIO, MAX_SLOWDOWN = 2, 1.1


def run(options: Options, report: Report) -> None:
    for nodes in options.nodes or [QUICK_NODES if options.quick else NODES]:
        _measure(nodes, options, report)


def _measure(nodes: int, options: Options, report: Report) -> None:
    rounds, batches = (QUICK_ROUNDS, QUICK_BATCHES) if options.quick else (ROUNDS, BATCHES)
    reads_each = batches // 4
    schedule = power_law_stream(nodes, 2 * rounds * batches + len(READS) * reads_each)
    bodies = iter([schedule.body(step) for step in range(1, schedule.steps + 1)])
    start = schedule.edges[: schedule.arrived[0]]
    work = ["make a pin", "update, no pin", "update, a pin", "update between reads", *READS]
    timed: dict[str, list[Reply]] = {name: [] for name in work}
    processor: dict[str, list[float]] = defaultdict(list)

    announce(f"{nodes:,} nodes: import")
    with running_service(options.results) as service, service.graph("g", options.settings) as graph:
        graph.import_file(b"%d %d\n" * len(start) % tuple(start.ravel().tolist()))
        pin = f"{graph.path}/pins/pin"

        def stretch(name: str) -> None:
            service.settle()
            before = sum(service.process.cpu_times()[:2])
            timed[name] += [graph.update(next(bodies)) for _ in range(batches)]
            took = sum(service.process.cpu_times()[:2]) - before
            processor[name].append(1000 * took / batches)

        for number in progress(range(rounds), "Updates"):
            if number:
                graph.connection.request("DELETE", pin)
            stretch("update, no pin")
            timed["make a pin"].append(graph.connection.request("PUT", pin))
            stretch("update, a pin")
        for node in progress(start[:reads_each, 0].tolist(), "Reads"):
            for read in READS:
                timed["update between reads"].append(graph.update(next(bodies)))
                timed[read].append(graph.read(f"{read}node={node}"))
        timed["movers"] = [graph.read("movers?since=pin") for _ in range(rounds)]

    times = {name: seconds(replies) for name, replies in timed.items()}
    report.add(
        f"A pin on {nodes:,} nodes",
        "Over HTTP, on a power-law graph with five edges a node. Updates have 10 edges, and each "
        "read of one node's row follows one. The means leave out updates that were refined. "
        "Processor time is the server's for each update, background work included, as the median "
        "over the stretches.",
        [
            {
                "work": name.rstrip("?&"),
                "requests": len(replies),
                "median ms": 1000 * median(times[name]),
                "mean ms": 1000 * _mean_step(replies),
                "worst ms": 1000 * max(times[name]),
                "processor ms": median(processor[name]) if name in processor else None,
            }
            for name, replies in timed.items()
        ],
    )

    def ratio(one: str, other: str) -> float:
        return median(times[one]) / median(times[other])

    row, update = ratio(READS[1], "update between reads"), ratio("update, a pin", "update, no pin")
    mean = _mean_step(timed["update, a pin"]) / _mean_step(timed["update, no pin"])
    targets = [
        Target("one aligned row / its update, medians", row, at_most=MAX_READ_RATIO),
        Target("an update with a pin / without, medians", update, at_most=MAX_SLOWDOWN),
        Target("an update with a pin / without, means", mean, at_most=MAX_SLOWDOWN),
    ]
    add_targets(options, report, f"a pin on {nodes:,} nodes", targets)


def _mean_step(replies: list[Reply]) -> float:
    return fmean([one.seconds for one in replies if not one.json().get("refined")] or [0.0])
