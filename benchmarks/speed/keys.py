"""What a key from a keys file adds to the quickest read."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.options import Options
from benchmarks.report import Report
from benchmarks.speed.connection import Connection
from benchmarks.speed.figures import Target, add_targets
from benchmarks.speed.service import running_service
from eigenstream.api.keys import changing_keys, new_key

KEYS, ROUNDS, QUICK_ROUNDS = 100, 5000, 20
MOST_SLOWDOWN = 1.05


def run(options: Options, report: Report) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=options.results)))
        with changing_keys(file := folder / "keys.json") as keys:
            for team in range(KEYS):
                key, secret = new_key(f"team-{team}", ["other-*", "keyed-*"], read_only=False)
                keys.append(key)
        connections = {}
        for name, flags in {"no key": [], "a key": ["--keys-file", str(file)]}.items():
            service = stack.enter_context(running_service(folder, flags=flags))
            connection = stack.enter_context(Connection(service.port, secret if flags else None))
            connection.request("POST", "/graphs/keyed-1/updates", b'{"add_edges": [[0, 1]]}')
            connections[name] = connection
        timings: dict[str, list[float]] = {name: [] for name in connections}
        for _ in range(QUICK_ROUNDS if options.quick else ROUNDS):
            for name, connection in connections.items():
                reply = connection.request("GET", "/graphs/keyed-1/embedding?node=0")
                timings[name].append(reply.seconds)
    row = {f"{name}, ms": 1000 * median(seconds) for name, seconds in timings.items()}
    report.add("Keys", "Median reads of one node's vector, from two servers by turns.", [row])
    slowdown = row["a key, ms"] / row["no key, ms"]
    add_targets(options, report, "keys", [Target("a key, × none", slowdown, at_most=MOST_SLOWDOWN)])
