"""The rule for repeats, the public graphs, and files damaged at random."""

import contextlib
import random
from typing import get_args

import pytest

from eigenstream.errors import InvalidInputError, TooLargeError
from eigenstream.formats.options import FileFormat, ImportOptions
from eigenstream.formats.reader import read_graph, read_rows
from tests.support.files import read, read_batch, zipped

# Nodes, and edges other than self-loops.
PUBLISHED = {
    "crocodile_edges.csv.gz": (11_631, 170_773),
    "ca-CondMat.txt.gz": (23_133, 93_439),
    "soc-Epinions1.txt.gz": (75_879, 405_740),
    "sx-mathoverflow.txt.gz": (24_818, 187_986),
    "tech-as-topology.edges.gz": (34_761, 107_720),
    "sx-askubuntu-a2q.txt.gz": (137_517, 246_781),
    "email-Eu-core.txt.gz": (1_005, 16_064),
    "polblogs.gml.gz": (1_490, 16_715),
    "lastfm_asia_edges.csv": (7_624, 27_806),
    "formats/soc-dolphins.mtx": (62, 159),
    "formats/dolphins.net": (62, 159),
    "formats/out.moreno_train_train": (64, 243),
    "formats/quakers-network.graphml": (96, 162),
    "formats/LesMiserables.gexf": (77, 254),
}
SAMPLES = [
    b'Title\nsource;target;weight;date\n"a";b;1,5;2024-01-02\nb;c;2;31.01.2024\n',
    b"% bip dynamic\n1 2 1 1254192988\n2 3 -1 1254194656\n",
    b"a b {'weight': 2}\nb c {}\n",
    b",0,1\n0,1,2\n1,2,3\n",
    b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 2\n",
    b"%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n",
    b'*Vertices 3 1\n1 "a"\n*Edges\n1 2 1.5\n*Matrix\n1 0\n',
    b'graph [ node [ id 1 label "a&#233;" ] edge [ source 1 target 2 weight 1.5 time 3 ] ]',
    b'<graphml><key id="w" attr.name="weight"><default>2</default></key><graph><node id="a"/>'
    b'<edge source="a" target="b"><data key="w">3</data></edge></graph></graphml>',
    b",a,b,c\na,0,1,0\nb,1,0,1.5\nc,0,1,0\n",
    b"20 1 2\n20 2 3\n40 1 2\n40 3 4\n60 1 3\n",
    b"(0, 0) (0, 1) {'weight': 2}\n(0, 1) (1, 1) {}\n",
    b"1::10::5::978300760\n2::10::3::978302109\n",
    b"c tiny\np edge 3 2\ne 1 2\ne 2 3 4\n",
    b"3 2 1\n2 7\n1 7 3 9\n2 9\n",
    b"# a\nb 2\nc 1\n# b\nc 3\n",
    b"a\tpp\tb\tc\nb\tpp\tc\nd\n",
    b"#x\n# GMT Mon Jan  1\na 1\nb {'weight': 2}\nb 0\n",
    b'{"directed": true, "nodes": [{"name": "a"}, {"id": [1, 2]}], "links": [[0, 1, 2]]}',
    b'{"from": "a", "to": 1, "time": 3}\n{"from": "b", "to": 1, "weight": 1e3}\n',
    b'{"nodes": [1, 2], "adjacency": [[{"id": 2}], [{"id": 1}]], "directed": false}',
    b'{"source": {"0": 1, "1": 2}, "target": {"0": 2, "1": 3}}',
    b'{"columns": ["u", "v"], "data": [[1, 2], [2, 3]]}',
    zipped({"edges.csv": "a,b\n"}),
]
OPTIONS = {
    # A workbook takes a process to read, which is too slow to repeat here.
    "format": sorted({*get_args(FileFormat)} - {"xlsx"}),
    "encoding": ["utf-16", "ascii", "utf-7", "hex", "\0"],
    "separator": ["tab", "space", "^", "]", "\\", "1", "::", "§"],
    "decimal": ["point", "comma"],
    "comment": ["none", "a", " "],
    "skip": [0, 1, 99],
    "header": [True, False],
    "source": ["1", "3", "none", "weight"],
    "target": ["2", "0", "²"],
    "weight": ["none", "1", "3", "weight"],
    "time": ["none", "3", "4"],
    "duplicates": ["sum"],
    "self_loops": ["drop"],
    "node_names": ["id", "label"],
    "bipartite": [True, False],
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_graph_loads_with_no_options(data_dir, name):
    batch, report = read_batch((data_dir / name).read_bytes())
    assert (report.nodes, report.edges - report.self_loops) == PUBLISHED[name]
    assert batch.add_weights.max() < 100


def test_an_edge_given_again_in_either_direction_keeps_its_last_weight():
    edges, report = read("a b 1\nb c 5\nb a 2\na b 4\n")
    assert edges == {("a", "b"): 4, ("b", "c"): 5}
    assert (report.rows, report.merged, report.edges) == (4, 2, 2)
    assert "duplicates=sum" in report.warnings[0]


def test_repeats_can_be_summed():
    assert read("a b\nb a\nb c\na b\n", duplicates="sum")[0] == {("a", "b"): 3, ("b", "c"): 1}


def test_dropping_a_self_loop_keeps_its_node():
    assert read("a b\nc c\n")[0] == {("a", "b"): 1, ("c", "c"): 1}
    batch, report = read_batch("a b\nc c\n", self_loops="drop")
    assert [batch.names[node] for node in batch.add_nodes] == ["c"]
    assert (report.edges, report.self_loops) == (1, 1)


def test_a_weight_of_zero_gives_nodes_and_no_edge():
    _, report = read("a b 1\nb c 0\n")
    assert (report.nodes, report.edges) == (3, 1)


def damaged(chance):
    data = bytearray(chance.choice(SAMPLES))
    for _ in range(chance.randint(0, 3)):
        at = chance.randint(0, len(data))
        filler = chance.choices(b'\n\n ,;\t"#%*[]{}():<>-.019e\xe9\xff\0', k=chance.randint(0, 2))
        data[at : at + chance.choice([0, 1, 1, 5, 40])] = filler
    names = chance.sample(list(OPTIONS), chance.randint(0, 2))
    return bytes(data), {name: chance.choice(OPTIONS[name]) for name in names}


@pytest.mark.parametrize("seed", range(2))
def test_a_damaged_file_is_read_into_a_sound_batch_or_refused(seed):
    chance, accepted = random.Random(seed), 0
    for _ in range(500):
        data, options = damaged(chance)
        with contextlib.suppress(InvalidInputError, TooLargeError):
            batch, report = read_batch(data, **options)
            assert all(batch.names)
            assert len(set(batch.names)) == len(batch.names) == report.nodes
            assert {*batch.add_edges.ravel(), *batch.add_nodes} == set(range(report.nodes))
            rows = read_rows(data, ImportOptions(**options))
            assert rows.times is None or len(rows.times) == len(rows.edges)
            accepted += 1
    assert accepted > 100


@pytest.mark.parametrize(
    "content", [b"a b\n" * 4, b"\n" * 4 + b"a b", b"*Vertices 2\n*Arcslist\n1 2 2 2 2"]
)
def test_rows_have_a_limit(content):
    assert read_graph(content, ImportOptions(), max_rows=4)[1].edges == 1
    with pytest.raises(TooLargeError, match="more than 3 rows"):
        read_graph(content, ImportOptions(), max_rows=3)
