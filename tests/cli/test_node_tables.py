"""Node tables through the commands, the import route and the client."""

from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

from eigenstream import Client, Tracker
from eigenstream.errors import InvalidInputError
from tests.formats.test_node_tables import same


def test_a_node_table_applies_whole_or_not_at_all(command, server, graph_id):
    Path("shop.csv").write_text("id,price\ntea,4.5\ncup,2\n")
    flags = "shop.csv", "--graph", graph_id, "--table", "nodes"
    assert "price (number)" in command("import", *flags, "--dry-run").out
    assert "Only edges" in command("replay", *flags).err
    assert "id: id" in command("import", *flags).out
    with Client(server.url) as client:
        client.update(graph_id, set_attributes=pd.DataFrame({"id": ["pot"], "price": [9]}))
        wide = "id,price," + ",".join(f"x{at}" for at in range(255)) + "\ntea" + ",1" * 256
        client.update(graph_id, set_attributes={"cup": {"new": True}})
        with pytest.raises(InvalidInputError, match="257 attributes"):
            client.import_file(graph_id, wide.encode(), table="nodes")
        assert client.embedding(graph_id, where={"price": {"$gt": 3}}).nodes == ["tea", "pot"]


TEXTS = [
    "=x",
    "@a",
    "'s",
    "''",
    "-",
    "12",
    "007",
    "true",
    "NA",
    " a ",
    'a"b,c',
    "a\nb",
    "#a",
    "//a",
]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_exported_nodes_and_edges_import_to_the_same_graph(server, graph_id, file_format, directed):
    mixed = [1, 2.5, True, "1", "", ["a", "=b"], [], "[x", '["a"]', None]
    attributes = {
        node: {"id": node, "degree": at, "=any": mixed[at % len(mixed)], "attributes.x": [node]}
        for at, node in enumerate([*TEXTS, "alone"])
    }
    copy = Tracker(k=1, directed=directed)
    with Client(server.url) as client:
        client.create(graph_id, k=1, directed=directed)
        client.update(graph_id, add_edges=list(pairwise(TEXTS)), set_attributes=attributes)
        for table in "nodes", "edges":
            file = server.http.get(f"/graphs/{graph_id}/{table}?format={file_format}").content
            copy.import_file(file, table=table)
        listed = client.list_nodes(graph_id)
    assert copy.list_nodes().nodes == listed.nodes
    assert same(copy.list_nodes().attributes, listed.attributes)
    edges = copy.list_edges()
    pairs = zip(edges.sources, edges.targets, strict=True)
    assert sorted(map(sorted, pairs)) == sorted(map(sorted, pairwise(TEXTS)))
