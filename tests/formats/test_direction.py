"""What files say of direction, how rows become edges, and the preview."""

import subprocess
import sys

import pytest

from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import preview, read_rows
from tests.support.files import arcs, read

ONE_WAY, BOTH_WAYS = {("2", "1")}, {("2", "1"), ("1", "2")}
EDGE = '<edge source="2" target="1"/>'
MARKET = "%%MatrixMarket matrix coordinate pattern {}\n2 2 1\n2 1\n"


@pytest.mark.parametrize(
    ("content", "direction"),
    [
        ("2 1", None),
        ("% asym unweighted\n2 1", "directed"),
        ("% sym unweighted\n2 1", "undirected"),
        ("# Undirected graph: x.txt\n2 1", "undirected"),
        ("Source,Target,Type\n2,1,Undirected", "undirected"),
        (f'<graphml><graph edgedefault="directed">{EDGE}</graph></graphml>', "directed"),
        (f'<graphml><graph edgedefault="undirected">{EDGE}</graph></graphml>', "undirected"),
        (f'<gexf><graph defaultedgetype="directed">{EDGE}</graph></gexf>', "directed"),
        (f"<gexf><graph>{EDGE}</graph></gexf>", "undirected"),
        ("graph [ directed 1 edge [ source 2 target 1 ] ]", "directed"),
        ("graph [ edge [ source 2 target 1 ] ]", "undirected"),
        ("*Vertices 2\n*Arcs\n2 1\n*Edges\n", "directed"),
        ("*Vertices 2\n*Edges\n2 1", "undirected"),
        ('{"links": [[2, 1]], "directed": true}', "directed"),
        ('{"links": [[2, 1]], "directed": false}', "undirected"),
        ("p sp 2 1\na 2 1 1", "directed"),
        ("p edge 2 1\ne 2 1", "undirected"),
        ("2 1\n2\n1\n", "undirected"),
        (MARKET.format("general"), "directed"),
        (MARKET.format("symmetric"), "undirected"),
    ],
)
def test_an_edge_goes_both_ways_only_if_the_file_says_so(content, direction):
    edges, report = arcs(content)
    assert report.direction == direction
    assert set(edges) == (BOTH_WAYS if direction == "undirected" else ONE_WAY)


@pytest.mark.parametrize(
    "content",
    [
        "*Vertices 3\n*Arcs\n3 2\n*Edges\n2 1\n",
        "Source,Target,Type\n3,2,Directed\n2,1,Undirected\n",
        '<graphml><graph edgedefault="undirected"><edge source="3" target="2" directed="true"/>'
        f"{EDGE}</graph></graphml>",
    ],
)
def test_a_file_may_mix_the_two(content):
    edges, report = arcs(content)
    assert (set(edges), report.direction) == ({("3", "2"), *BOTH_WAYS}, "mixed")


def test_a_reverse_row_is_a_repeat_only_in_an_undirected_graph():
    content = "a b 1\nb a 2\na b 4\n"
    assert read(content, duplicates="sum")[0] == {("a", "b"): 7}
    assert arcs(content, duplicates="sum")[0] == {("a", "b"): 5, ("b", "a"): 2}
    summed = arcs("% sym weighted\n" + content + "a a 3\n", duplicates="sum")[0]
    assert summed == {("a", "b"): 7, ("b", "a"): 7, ("a", "a"): 3}


def test_rows_keep_their_direction_and_time():
    found = read_rows(b"to,from,date\na,b,1970-01-02\nb,a,1970-01-01\n", ImportOptions())
    assert [[found.names[end] for end in row] for row in found.edges] == [["b", "a"], ["a", "b"]]
    assert found.times.tolist() == [86_400, 0]


def test_the_preview_has_the_import_s_report_and_the_first_edges_with_their_final_weights():
    content, options = (
        "z y 1\nz z 1\nb a 2\ny z 4\nc d 1\n",
        {"duplicates": "sum", "self_loops": "drop"},
    )
    shown = preview(content.encode(), ImportOptions(**options), edges=2)
    assert shown.file == read(content, **options)[1]
    assert [(e.source, e.target, e.weight) for e in shown.edges] == [("z", "y", 5), ("b", "a", 2)]


def test_the_released_options_keep_the_text_that_idempotency_keys_are_made_from():
    options = ImportOptions(bipartite=True, format="gml", weight="3", self_loops="keep")
    text = options.model_dump_json(exclude_defaults=True)
    assert text == '{"format":"gml","weight":"3","bipartite":true}'


def test_pyarrow_is_loaded_only_when_a_file_is_read():
    code = "import sys, eigenstream.formats.reader; sys.exit('pyarrow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
