"""DIMACS, METIS, LGL and SIF, which must also be told from edge lists."""

import networkx as nx
import pytest

from tests.support.files import edges_of, read, refusal

PATH = "1 2, 2 3"


@pytest.mark.parametrize(
    ("file_format", "content", "nodes", "edges"),
    [
        ("dimacs", "c tiny\np edge 3 2\ne 1 2\ne 2 3", 3, PATH),
        ("dimacs", "3 2\ne 1 2\ne 2 3", 3, PATH),
        ("dimacs", "e 1 2\ne 2 3", 3, PATH),
        ("dimacs", "c\np col 4 4\nn 1 7\ne 1 2\nc between\ne 2 3\n", 4, PATH),
        ("dimacs", "p sp 3 2\na 1 2 7\na 2 3 9\n", 3, "1 2 7, 2 3 9"),
        ("dimacs", "p min 3 2\nn 1 4\na 1 2 0 4 2\na 2 3 0 5 1\n", 3, "1 2 4, 2 3 5"),
        ("dimacs", "p tw 3 2\n1 2\n2 3\n", 3, PATH),
        ("metis", "4 4\n2 3\n1 4\n1 4\n2 3", 4, "1 2, 1 3, 2 4, 3 4"),
        ("metis", "% note\n5 2\n2\n1 4\n\n2\n\n", 5, "1 2, 2 4"),
        ("metis", "3 2 001\n2 7\n1 7 3 9\n2 9\n", 3, "1 2 7, 2 3 9"),
        ("metis", "3 2 011 2\n5 5 2 7\n5 5 1 7 3 9\n5 5 2 9\n", 3, "1 2 7, 2 3 9"),
        ("lgl", "# a\nb 2\nc 1\n# b\nc 3", 3, "a b 2, a c 1, b c 3"),
        ("lgl", "# 1\n2\n# 2\n3\n# 4\n", 4, PATH),
        ("lgl", "# 1\n2 5\n3 5\n# 2\n3 1\n", 3, "1 2 5, 1 3 5, 2 3"),
        ("sif", "a\tpp\tb\nb\tpp\tc\nd", 4, "a b, b c"),
        ("sif", "d\na pp b c\n", 4, "a b, a c"),
        ("sif", "1 pd 2 3\n2 pp 3\n", 3, "1 2, 1 3, 2 3"),
        ("sif", "a binds b c\nb binds c\n", 3, "a b, a c, b c"),
        ("adjacency-list", "1 2 3 4\n2 3\n3\n4\n", 4, "1 2, 1 3, 1 4, 2 3"),
        ("edge-list", "# edges\n1 2\n2 3\n", 3, PATH),
        ("edge-list", "# train\n1 2\n# test\n2 3\n", 3, PATH),
        ("edge-list", "# edges\n1.0 2.0\n", 2, "1.0 2.0"),
        ("edge-list", "p q 3 4\na b 1 2\n", 4, "p q 3, a b"),
        ("edge-list", "# 1\n1 2\n# 2\n2 3\n", 3, PATH),
        ("edge-list", "# friends\n1,2\n2,3\n", 3, PATH),
        ("edge-list", "4 4\n1 2\n2 3\n3 4\n4 1\n", 4, "4 4, 1 2, 2 3, 3 4, 1 4"),
        ("edge-list", "a 1 5\nb 1 3\nc 2 4\n", 5, "a 1 5, b 1 3, c 2 4"),
        ("edge-list", "a 1 5\nc 2 4\na 2 3\n", 4, "a 1 5, a 2 3, c 2 4"),
        ("edge-list", "a\tpp\tb\t0.5\nb\tpp\tc\t2\n", 3, "a b 0.5, b c 2"),
    ],
)
def test_the_format_is_told_from_the_shape(file_format, content, nodes, edges):
    found, report = read(content)
    assert (report.format, report.nodes, found) == (file_format, nodes, edges_of(edges))
    assert read(content, format=file_format)[0] == found


def test_names_in_sif_may_hold_spaces_if_it_has_tabs():
    assert list(read("a b\tinteracts with\tc d\nlone one\n")[0]) == [("a b", "c d")]


def test_a_guess_names_the_option_that_overrules_it():
    content = "4 4\n2 3\n1 4\n1 4\n2 3"
    assert "format=edge-list" in read(content)[1].warnings[0]
    assert read(content, format="edge-list")[1].rows == 5
    assert read(content, skip=1)[1].format == "edge-list"


def test_metis_lists_each_edge_twice_and_it_counts_once():
    graph = nx.gnm_random_graph(1500, 4000, seed=1)
    lines = ["1500 4000", *(" ".join(str(other + 1) for other in graph[n]) for n in graph)]
    edges, _ = read("\n".join(lines), duplicates="sum")
    assert edges == {tuple(sorted((str(a + 1), str(b + 1)))): 1 for a, b in graph.edges}
    assert "cut short" in refusal("\n".join(lines[:1200]))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("p edge 3 3\ne 1 2\n", {}, "line 1: the file declares 3 edges and holds 1"),
        ("p edge 3 1\ne 1 4\n", {}, 'line 2: "4" is not a node number'),
        ("p edge 3 2\ne 1 2\nq 2 3\n", {}, 'line 3: "q" is not e or a'),
        ("p edge 900000000 0\n", {}, "line 1: the file declares 900,000,000 nodes"),
        ("e 1 2\ne 1 900000000\n", {}, "line 1: the file declares 900,000,000 nodes"),
        ("900000000 0\n", {"format": "metis"}, "line 1: the file declares"),
        ("2 1\n2\n1\n1\n", {"format": "metis"}, "line 4: the file declares 2 nodes"),
        ("# a\nb heavy\n", {"format": "lgl"}, 'line 2: the weight "heavy"'),
        ("a pp b\nb pp\n", {"format": "sif"}, "line 2: the interaction has no target"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(content, options, message):
    assert refusal(content, **options).startswith(message)
