"""Rows that several speed tables share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.options import Options
from benchmarks.report import Report, Row
from benchmarks.speed.connection import Reply


@dataclass(frozen=True, slots=True)
class Target:
    """A measured figure and its bound; neither bound where it is only reported."""

    work: str
    measured: float
    at_least: float | None = None
    at_most: float | None = None

    def row(self, *, judged: bool) -> Row:
        bound, met = None, None
        if judged and self.at_least is not None:
            bound, met = f"≥ {self.at_least:,}", bool(self.measured >= self.at_least)
        if judged and self.at_most is not None:
            bound, met = f"≤ {self.at_most:,}", bool(self.measured <= self.at_most)
        return {"work": self.work, "target": bound, "measured": self.measured, "result": met}


def add_targets(options: Options, report: Report, title: str, targets: list[Target]) -> None:
    note = "Quick runs are too small to be judged." if options.quick else "From the tables above."
    report.add(f"Targets: {title}", note, [one.row(judged=not options.quick) for one in targets])


def seconds(replies: Sequence[Reply]) -> list[float]:
    return [reply.seconds for reply in replies]


def latencies(replies: Sequence[Reply]) -> Row:
    """The spread of a run of updates."""
    refined = sum(reply.json()["refined"] for reply in replies)
    return {"updates": len(replies), "refined": refined} | spread(seconds(replies))


def spread(timings: Sequence[float]) -> Row:
    milliseconds = 1000 * np.array(timings)
    return {
        "mean ms": milliseconds.mean(),
        "median ms": np.median(milliseconds),
        "p99 ms": np.percentile(milliseconds, 99),
        "worst ms": milliseconds.max(),
    }
