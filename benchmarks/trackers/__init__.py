"""The paper's rivals and our G-REST variants, behind one interface."""

from collections.abc import Callable, Collection
from functools import partial

from benchmarks.trackers.base import Snapshot, Tracker
from benchmarks.trackers.grest import Grest
from benchmarks.trackers.iasc import iasc_step
from benchmarks.trackers.perturbation import residual_modes_step, trip_basic_step, trip_step
from benchmarks.trackers.stepwise import Stepwise
from benchmarks.trackers.timers import Timers
from benchmarks.truth import Pairs
from eigenstream.spectral.settings import GraphSettings

VARIANTS = {"G-REST2": "grest-2", "G-REST3": "grest-3", "G-REST-RSVD": "grest-rsvd"}
# These cost about as much as solving afresh, so a run may leave them out.
COSTLY = ("TIMERS", "G-REST3")


def lineup(
    settings: GraphSettings, exact: Pairs, without: Collection[str] = ()
) -> dict[str, Callable[[Snapshot], Tracker]]:
    """Every tracker by name, to be started on the graph whose leading pairs are `exact`."""
    trackers: dict[str, Callable[[Snapshot], Tracker]] = {
        "TRIP-Basic": partial(Stepwise, trip_basic_step, exact),
        "TRIP": partial(Stepwise, trip_step, exact),
        "Residual Modes": partial(Stepwise, residual_modes_step, exact),
        "IASC": partial(Stepwise, iasc_step, exact),
        "TIMERS": partial(Timers, exact),
    }
    for suffix, tolerance in (("", None), (" + tolerance", settings.tolerance)):
        for name, method in VARIANTS.items():
            variant = settings.changed(method=method, tolerance=tolerance)
            trackers[name + suffix] = partial(Grest, variant)
    return {name: start for name, start in trackers.items() if name.split()[0] not in without}
