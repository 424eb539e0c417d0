import re

import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import parse_batch


def test_an_integer_and_its_digits_are_one_node():
    batch = parse_batch(
        {"add_edges": [[0, 1], ["1", 2], ["007", 7], [10**5000, -3]]}, max_id_length=6000
    )
    assert batch.names == ["0", "1", "2", "007", "7", "1" + "0" * 5000, "-3"]


def test_a_long_list_numbers_its_ids_as_a_short_one_does():
    edges = [[7, "é"], ["7", "007"], [2**70, 7]]
    short, long = (parse_batch({"add_edges": edges * times}) for times in (1, 50))
    assert long.names == short.names == ["7", "é", "007", str(2**70)]
    assert long.add_edges.tolist() == short.add_edges.tolist() * 50


def test_all_forms_of_an_edge_agree():
    forms = [["a", "b"], ("a", "b", 2.5), {"source": "a", "target": "b", "weight": 3}]
    batch = parse_batch({"add_edges": [*forms, {"source": "a", "target": "b"}]})
    assert batch.add_edges.tolist() == [[0, 1]] * 4
    assert batch.add_weights.tolist() == [1, 2.5, 3, 1]


@pytest.mark.parametrize(
    "edge",
    [
        *(["a", "b", weight] for weight in (float("nan"), float("inf"), True, "x", None, 10**400)),
        *(["a", node] for node in ("", "\ud800", 1.5, True, None, ["b"], "x" * 1025)),
        ["a"],
        ["a", "b", 1, 2],
        "ab",
        {"source": "a"},
        {"source": "a", "target": "b", "wieght": 2},
    ],
    ids=lambda edge: ascii(edge)[:40],
)
@pytest.mark.parametrize("place", [1, 100])
def test_a_bad_edge_is_named_by_its_place(edge, place):
    with pytest.raises(InvalidInputError, match=re.escape(f"increment_edges[{place}]: ")) as caught:
        parse_batch({"increment_edges": [*[["a", 1]] * place, edge]})
    assert caught.value.detail.isascii()


@pytest.mark.parametrize(
    ("body", "named"),
    [([], "not a batch"), ({"edges": []}, '"edges"'), ({"add_nodes": "ann"}, "add_nodes")],
)
def test_a_bad_body_names_the_cause(body, named):
    with pytest.raises(InvalidInputError, match=named):
        parse_batch(body)
