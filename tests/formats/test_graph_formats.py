"""Matrix Market, GraphML, GEXF, GML and Pajek."""

import io

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from tests.support.files import read, read_batch, refusal

WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
}
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def written(graph, file_format):
    file = io.BytesIO()
    WRITERS[file_format](graph, file)
    return file.getvalue()


def graphml(body, keys=""):
    return f"<graphml>{keys}\n<graph>\n{body}\n</graph></graphml>"


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("file_format", WRITERS)
def test_what_networkx_writes_comes_back(file_format, kind):
    graph = kind(nx.les_miserables_graph())
    graph.add_weighted_edges_from([("007", "NA", 0.5), ("C#", "Zoë & <co>", -2.0), ("7", "7", 3.0)])
    graph.add_node("a lone one")
    data = written(graph, file_format)
    edges, report = read(data)
    assert edges == {tuple(sorted((a, b))): w for a, b, w in graph.edges(data="weight")}
    assert (report.format, report.nodes) == (file_format, len(graph))
    assert ["directed=true" in one for one in report.warnings] == [True] * graph.is_directed()
    batch, _ = read_batch(data)
    assert [batch.names[node] for node in batch.add_nodes] == ["a lone one"]

    resaved = ("\r\n" + data.decode().replace("\n", "\r\n")).encode("utf-16")
    assert read(resaved)[0] == edges
    assert set(read(data, weight="none")[0].values()) == {1}


@pytest.mark.parametrize("file_format", ["graphml", "gexf", "gml"])
def test_an_attribute_is_weights_only_by_name_or_option(file_format):
    graph = nx.Graph([("a", "b", {"km": 4.0, "timestamp": 1254192988})])
    data = written(graph, file_format)
    edges, report = read(data)
    assert (edges["a", "b"], report.columns.time) == (1, "timestamp")
    assert '"km" was not used' in report.warnings[0]
    assert read(data, weight="km")[0]["a", "b"] == 4
    assert 'no edge has "miles"' in refusal(data, weight="miles")
    assert "is for edge lists" in refusal(data, separator="tab")


@pytest.mark.parametrize("file_format", ["graphml", "gexf", "gml"])
def test_a_file_that_is_cut_short_is_refused(file_format):
    data = written(nx.les_miserables_graph(), file_format)
    assert "cut short" in refusal(data[: data.rindex(b"\n", 0, len(data) * 3 // 4)])


def test_labels_name_nodes_on_request():
    data = (
        '<gexf><graph><nodes><node id="0" label="ann"/><node id="1" label="bob"/></nodes>'
        '<edges><edge source="0" target="1"/></edges></graph></gexf>'
    )
    edges, report = read(data)
    assert list(edges) == [("0", "1")]
    assert "node_names=label" in report.warnings[0]
    assert list(read(data, node_names="label")[0]) == [("ann", "bob")]


def test_a_repeated_label_never_merges_two_nodes():
    data = 'graph [ node [ id 1 label "x" ]\nnode [ id 2 label "x" ] edge [ source 1 target 2 ] ]'
    assert list(read(data)[0]) == [("1", "2")]
    assert refusal(data, node_names="label").startswith('line 2: the label "x"')


def test_graphml_defaults_nested_graphs_and_declared_encodings():
    keys = '<key id="w" for="edge" attr.name="Weight"><default>2</default></key>'
    body = (
        '<edge source="я" target="b"/><node id="я"><graph><node id="b"/>'
        '<edge source="b" target="b"><data key="w"> 5 </data></edge></graph></node>'
    )
    data = '<?xml version="1.0" encoding="windows-1251"?>' + graphml(body, keys)
    assert read(data.encode("cp1251"))[0] == {("b", "я"): 2, ("b", "b"): 5}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY x SYSTEM "{uri}">]',
        '[<!ENTITY % p SYSTEM "{uri}"> %p;]',
        '[<!ENTITY y "ha"><!ENTITY x "&y;&y;&y;">]',
        'SYSTEM "{uri}"',
    ],
)
def test_xml_cannot_pull_in_entities(doctype, encoding, tmp_path):
    local = tmp_path / "local.dtd"
    local.write_text('<!ENTITY x "from the file">')
    prolog = f"<!DOCTYPE graphml {doctype.format(uri=local.as_uri())}>"
    data = (prolog + graphml('<node id="&x;"/>')).encode(encoding)
    assert refusal(data).startswith("line 1: a DOCTYPE")


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("dense", [True, False])
def test_what_scipy_writes_comes_back(dense, symmetric):
    chance = np.random.default_rng(0)
    lower = np.tril(chance.normal(size=(12, 12)) * (chance.random((12, 12)) < 0.3))
    matrix = lower + np.tril(lower, -1).T if symmetric else lower
    file = io.BytesIO()
    scipy.io.mmwrite(file, matrix if dense else scipy.sparse.coo_array(matrix))
    edges, report = read(file.getvalue())
    pairs = zip(*lower.nonzero(), strict=True)
    assert edges == {tuple(sorted((str(i + 1), str(j + 1)))): lower[i, j] for i, j in pairs}
    assert (report.format, report.nodes) == ("matrix-market", 12)


def test_a_loose_banner_is_read_and_unlisted_nodes_are_kept():
    edges, report = read("%MatrixMarket matrix coordinate pattern symmetric \n5 5 1\n2 1\n")
    assert (edges, report.nodes) == ({("1", "2"): 1}, 5)


def test_a_matrix_that_is_not_square_is_bipartite():
    edges, report = read(BANNER + "1 2 2\n1 1 3\n1 2 4\n")
    assert edges == {("left:1", "right:1"): 3, ("left:1", "right:2"): 4}
    assert report.nodes == 3


def test_times_in_a_matrix_are_not_weights():
    data = BANNER + "2 2 1\n1 2 1254192988\n"
    assert read(data)[0] == {("1", "2"): 1}
    assert read(data, weight=3)[0] == {("1", "2"): 1254192988}


@pytest.mark.parametrize(
    "sections",
    [
        '*Arcs :1 "knows"\n1 2 c Red\n*Edges\n2 3 1 [1-4]\n',
        "*Edgeslist\n2 1 3\n",
        "*MATRIX\n0 1 0\n1 0 1\n0 1.0 0\n",
        "*Edges\n1 2\n% note\n2 3\n*Partition x\n*Vertices 3\n1\n1\n2\n",
    ],
)
def test_pajek_sections(sections):
    edges, _ = read('*Network n\n*Vertices 3\n1 "a b" 0.1 0.2\n2 c\n' + sections)
    assert edges == {("a b", "c"): 1, ("3", "c"): 1}


def test_gml_comments_graphics_and_entities():
    data = """Creator "x"  # a note
    graph [ node [ id 1 label "a &amp; ]" graphics [ id 9 label "no" ] ]
      # edge [ source 1 target 1 ]
      node [ id 2 label "R&D" ] edge [ source 1 target 2 value 2.5 ] ]"""
    assert read(data)[0] == {("R&D", "a & ]"): 2.5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + "3 3 2\n1 2 1\n", "line 2: the file declares 2 entries and holds 1"),
        (BANNER + "3 3 1\n1 4 1\n", 'line 3: "4" is not a node number'),
        (BANNER + "3 3 1\n0 1 1\n", 'line 3: "0" is not a node number'),
        (BANNER + "3 3\n", "line 2: the size line"),
        (BANNER + "900000000 900000000 0\n", "line 2: the file declares 900,000,000 nodes"),
        (BANNER.replace("real", "complex") + "1 1 0\n", "line 1: a graph needs a real matrix"),
        ("*Vertices 900000000\n", "line 1: the file declares"),
        ("*Vertices 2\n*Edges\n1 3\n", 'line 3: "3" is not a node number'),
        ("*Vertices 2\n*Edges\n1 2 x\n", 'line 3: the weight "x"'),
        ("*Vertices 2\n*Hyperedges\n", 'line 2: "*Hyperedges" is not a section'),
        ("graph [\nedge [ source 1 ] ]", "line 2: a node id is missing"),
        ("graph [\nedge [ source 1 target 2 weight NAN ] ]", 'line 2: the weight "NAN"'),
        ("graph [ ]\n]", 'line 2: "]" is out of place'),
        ("graph [ ]\ngraph [ ]", "line 2: a second graph"),
        ("graph [" + " a [" * 1000, "line 1: lists are nested"),
        (graphml('<edge source="a"/>'), "line 3: a node id is missing"),
        (graphml('<node id="&x;"/>'), "line 3: the XML is broken"),
        (graphml("<hyperedge/>"), "line 3: hyperedges"),
        (graphml("<a>" * 1000), "line 3: elements are nested"),
        ('<?xml version="1.0"?>\n<svg/>', 'line 2: the XML is "svg"'),
    ],
    ids=lambda value: value[-30:],
)
def test_a_broken_file_is_refused_with_the_cause(content, message):
    assert refusal(content).startswith(message)


def test_a_matrix_s_entries_add_up_and_a_stored_zero_replaces_nothing():
    assert read(BANNER + "2 2 2\n1 2 3\n2 1 0\n")[0] == {("1", "2"): 3}
    twice = BANNER + "2 2 4\n1 2 1.5\n2 1 1.5\n1 2 1.5\n2 1 1.5\n"
    edges, report = read(twice)
    assert edges == {
        ("1", "2"): scipy.io.mmread(io.StringIO(twice), spmatrix=False).toarray()[0, 1]
    }
    assert (edges["1", "2"], report.rows, report.merged) == (3, 4, 3)
    assert read(twice, duplicates="last")[0] == {("1", "2"): 1.5}


def test_a_pajek_matrix_may_spell_its_zeros_in_any_way_but_must_be_whole():
    rows = "".join(
        " ".join(f"{x:.1e}" for x in row) + "\n" for row in ([0, 1, 0], [0, 0, 2], [0] * 3)
    )
    assert read("*Vertices 3\n*Matrix\n" + rows)[0] == {("1", "2"): 1, ("2", "3"): 2}
    assert "cut short" in refusal("*Vertices 3\n*Matrix\n0 1 0\n")


def test_a_pajek_project_may_start_with_other_parts():
    parts = "% a project\n*Partition p\n*Vertices 3\n1\n1\n2\n*Vector v\n*Vertices 3\n.1\n.2\n.3\n"
    edges, _ = read(parts + "*Network n\n*Vertices 3\n*Edgeslist\n1 -2 3\n")
    assert edges == {("1", "2"): 1, ("1", "3"): 1}


def test_gml_may_have_other_lists_before_its_graph():
    data = 'Version -1\nmeta [ node [ id 9 ] by "x" ]\ngraph [ edge [ source 1 target 2 ] ]'
    assert read_batch(data)[0].names == ["1", "2"]


@pytest.mark.parametrize("title", ["weight", "Weight"])
@pytest.mark.parametrize("default", ["", "<default>1.0</default>"])
def test_a_gexf_edge_keeps_its_own_weight_beside_a_dynamic_attribute(title, default):
    data = f"""<gexf><graph><attributes class="edge" mode="dynamic">
    <attribute id="weight" title="{title}" type="float">{default}</attribute></attributes><edges>
    <edge source="b" target="c"><attvalues><attvalue for="weight" value="3"/></attvalues></edge>
    <edge source="a" target="b" weight="7"/>
    <edge source="c" target="d" weight="1"><attvalues><attvalue for="weight" value="4"/></attvalues>
    </edge></edges></graph></gexf>"""
    assert read(data)[0] == {("a", "b"): 7, ("b", "c"): 3, ("c", "d"): 4}


@pytest.mark.parametrize(
    "foreign",
    [
        '<data key="k"><x:node id="z"/></data>',
        '<data key="k"><graph><node id="z"/><edge source="z" target="a"/></graph></data>',
        '<x:node xmlns:x="urn:other" id="z"/>',
    ],
)
def test_another_program_s_elements_are_no_part_of_the_graph(foreign):
    assert read_batch(graphml(f'<node id="a">{foreign}</node>'))[0].names == ["a"]
