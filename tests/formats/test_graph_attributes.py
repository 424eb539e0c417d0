import io
import json

import networkx as nx
import pytest

from eigenstream import Tracker
from eigenstream.errors import InputWarning, InvalidInputError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph
from eigenstream.graph.parse import parse_batch
from eigenstream.inputs import Draft, batch_of
from tests.formats.test_node_tables import same
from tests.support.files import read_batch, saved


def shop():
    graph = nx.Graph([("tea", "cup")])
    graph.add_node("tea", Price=4.5, stock=3, code="007", new=True, note=" é & <b> ")
    graph.add_node("cup", Price=2.0, new=False)
    graph.add_node("pot", code="12")
    return graph


def kept(content, **options):
    batch, report = read_batch(content, attributes=True, **options)
    return batch.attributes_by_id(), report


def write_json(graph, file):
    file.write(json.dumps(nx.node_link_data(graph, edges="edges")).encode())


def read_json(file):
    return nx.node_link_graph(json.load(file), edges="edges")


@pytest.mark.parametrize(
    ("write", "read"),
    [
        (nx.write_graphml, nx.read_graphml),
        (nx.write_gexf, nx.read_gexf),
        (nx.write_gml, nx.read_gml),
        (write_json, read_json),
    ],
)
def test_a_file_gives_the_attributes_that_networkx_reads(write, read):
    content = saved(lambda file: write(shop(), file))
    assert same(kept(content)[0], dict(read(io.BytesIO(content)).nodes(data=True)))
    assert read_batch(content)[0].attributes is None


def test_declared_defaults_and_lists_are_kept():
    graphml = """<graphml><key id="k" for="node" attr.name="age" attr.type="int">
    <default>7</default></key><graph><node id="a"/><node id="b"><data key="k">1</data></node>
    </graph></graphml>"""
    assert same(kept(graphml)[0], {"a": {"age": 7}, "b": {"age": 1}})
    gexf = """<gexf><graph><attributes class="node"><attribute id="0" title="tags"
    type="liststring"><default>x|y</default></attribute></attributes><nodes><node id="a"/>
    <node id="b"><attvalues><attvalue for="0" value="[z]"/></attvalues></node></nodes>
    </graph></gexf>"""
    assert kept(gexf)[0] == {"a": {"tags": ["x", "y"]}, "b": {"tags": ["z"]}}


def test_a_gml_label_is_an_attribute_unless_it_is_the_id():
    gml = 'graph [ node [ id 1 label "a" tag "x" tag "y" graphics [ w 1 ] size NAN ] ]'
    found, report = kept(gml)
    assert found == {"a": {"tag": ["x", "y"]}}
    assert ["graphics" in report.warnings[0], "size" in report.warnings[1]] == [True, True]
    assert kept(gml, node_names="id")[0]["1"]["label"] == "a"


def test_a_dated_file_keeps_its_attributes():
    data = b'{"nodes":[{"id":"a","x":1}],"edges":[{"source":"a","target":"b","time":1700000000}]}'
    batch, _ = read_graph(data, ImportOptions(attributes=True), dated=True)
    assert (batch.time, batch.attributes_by_id()) == (1.7e9, {"a": {"x": 1}})


def test_a_format_with_no_attributes_says_so():
    assert "table=nodes" in kept("a,b\n")[1].warnings[0]


def test_a_networkx_graph_brings_its_attributes_if_asked():
    graph = shop()
    expected = {node: dict(values) for node, values in graph.nodes(data=True)}
    expected["pot"]["code"] = "13"
    graph.nodes["pot"].update(place={"x": 1}, size=float("nan"))
    changes = {"add_edges": graph, "set_attributes": {"pot": {"code": "13"}}, "attributes": True}
    with pytest.warns(InputWarning, match="place|size"):
        batches = batch_of(**changes), parse_batch(Draft(**changes).body())
    assert all(same(batch.attributes_by_id(), expected) for batch in batches)
    assert batch_of(add_edges=graph).attributes is None
    assert Tracker(shop(), attributes=True, k=1).embedding(where={"stock": 3}).nodes == ["tea"]
    with pytest.raises(InvalidInputError, match="only a NetworkX graph"):
        Tracker([(1, 2)], attributes=True)
