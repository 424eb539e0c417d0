"""What may change between a release and today: anything may be added, and nothing else."""

import math

from tests.release.surface import LOWER_BOUNDS, UPPER_BOUNDS

# Facts that are lists to which a later release may add.
MAY_GROW = ("statuses", "values", "bases", "attributes", "labels")
# The recorded graphs are solved exactly, so only rounding may differ.
ROUNDING = 1e-6


def surface_breaks(released, today):
    """Each way in which a program written against `released` could fail today."""
    for place, facts in released.items():
        if place in today:
            yield from (f"{place}: {fault}" for fault in _changes(facts, today[place]))
        elif facts.keys() != {"required"}:
            yield f"{place}: is gone"
    for place, facts in today.items():
        was_required = released.get(place, {}).get("required")
        if facts.get("required") and not was_required and place.rpartition(" > ")[0] in released:
            yield f"{place}: is newly required"


def _changes(old, new):
    for name, was in old.items():
        now = new.get(name)
        if name == "takes":
            yield from _narrowings(was, now or {})
        elif name == "gives":
            counted_on = {*was, "integer"} if "number" in was else set(was)
            if not now or not counted_on.issuperset(now):
                yield f"gave {was}, and gives {now}"
        elif name in MAY_GROW:
            yield from (f"{name} lost {lost}" for lost in was if lost not in (now or []))
        elif name != "required" and now != was:
            yield f"{name} was {was!r}, and is {now!r}"
    if "default" in new and not old.keys() & {"default", "required"}:
        yield f"had no default, and has {new['default']!r}"


def _narrowings(old_types, new_types):
    for kind, old in old_types.items():
        new = new_types.get(kind, new_types.get("number") if kind == "integer" else None)
        if new is None:
            yield f"no longer takes {kind}"
            continue
        for name, limit in new.items():
            if name in LOWER_BOUNDS:
                kept = limit <= old.get(name, -math.inf)
            elif name in UPPER_BOUNDS:
                kept = limit >= old.get(name, math.inf)
            elif name == "enum":
                kept = name in old and set(old[name]) <= set(limit)
            else:
                kept = old.get(name) == limit
            if not kept:
                yield f"{name} was {old.get(name)!r}, and is {limit!r}"


def answer_breaks(released, today, place):
    """Where today's answer differs from the released one, further keys aside."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            if key in today:
                yield from answer_breaks(value, today[key], f"{place} > {key}")
            else:
                yield f"{place} > {key}: is gone"
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from answer_breaks(*pair, f"{place}[{index}]")
    elif not _same(released, today):
        yield f"{place}: was {released!r}, and is {today!r}"


def _same(released, today):
    if type(released) is float and type(today) in (float, int):
        return math.isclose(released, today, rel_tol=ROUNDING, abs_tol=ROUNDING)
    return type(released) is type(today) and released == today
