"""Node tables through the commands, the import route and the client."""

from pathlib import Path

import pandas as pd
import pytest

from eigenstream import Client
from eigenstream.errors import InvalidInputError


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
