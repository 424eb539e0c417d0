"""The comparison with a release sees each kind of break, and lets additions through."""

import pytest

from tests.release.compatible import answer_breaks, surface_breaks

TOP = {"takes": {"integer": {"minimum": 1, "maximum": 9}, "null": {}}, "default": 5}
RELEASED = {
    "route": {"statuses": ["200", "404"]},
    "route > top": TOP,
    "route > scale": {"takes": {"string": {"enum": ["none", "sqrt"]}}},
    "route > count": {"gives": ["integer"], "always": True},
    "method": {"kind": "method"},
    "method > node": {"position": 0, "keyword": True, "required": True},
}


def top_takes(**types):
    return {"route > top": TOP | {"takes": types}}


@pytest.mark.parametrize(
    "change",
    [
        {"route > top": None},
        {"route": {"statuses": ["200"]}},
        {"route > top": TOP | {"default": 6}},
        {"route > top": TOP | {"required": True}},
        top_takes(integer={"minimum": 2}, null={}),
        top_takes(integer={"maximum": 8}, null={}),
        top_takes(integer={"exclusiveMinimum": 1}, null={}),
        top_takes(integer={}),
        {"route > scale": {"takes": {"string": {"enum": ["none"]}}}},
        {"route > scale": {"takes": {"string": {"pattern": "n.*"}}}},
        {"route > scale": {"takes": {"string": {}}, "default": "sqrt"}},
        {"route > new": {"takes": {"string": {}}, "required": True}},
        {"route > count": {"gives": ["integer", "null"], "always": True}},
        {"route > count": {"gives": ["number"], "always": True}},
        {"route > count": {"gives": ["integer"]}},
        {"method": {"kind": "attribute"}},
        {"method > node": {"position": 1, "keyword": True, "required": True}},
        {"method > node": {"keyword": True, "required": True}},
        {"method > node": {"position": 0, "required": True}},
    ],
    ids=str,
)
def test_a_break_is_named_by_its_place(change):
    today = {place: facts for place, facts in (RELEASED | change).items() if facts is not None}
    (found,) = surface_breaks(RELEASED, today)
    assert found.partition(":")[0] in change


@pytest.mark.parametrize(
    "change",
    [
        {"route": {"statuses": ["200", "404", "409"]}},
        top_takes(number={"minimum": 0}, null={}, string={}),
        {"route > scale": {"takes": {"string": {"enum": ["none", "sqrt", "full"]}}}},
        {"route > new": {"takes": {"object": {}}}, "route > new > part": {"required": True}},
        {"other": {}, "other > name": {"required": True}},
        {"method > node": {"position": 0, "keyword": True, "default": "None"}},
    ],
    ids=str,
)
def test_an_addition_is_no_break(change):
    assert list(surface_breaks(RELEASED, RELEASED | change)) == []


def test_an_answer_may_gain_keys_and_rounding_but_nothing_else():
    released = {"nodes": [{"score": 0.5}], "version": 1}

    def breaks(**change):
        return len(list(answer_breaks(released, released | change, "answer")))

    assert breaks(nodes=[{"score": 0.5 + 1e-9, "rank": 1}], more=True) == 0
    assert breaks(nodes=[{"score": 0.501}]) == breaks(nodes=[{}]) == breaks(nodes=[]) == 1
    assert breaks(version=True) == breaks(version="1") == 1
