"""The benchmarks of recommendations and PageRank, in their quick mode."""

import json
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scipy.sparse import csr_array

from benchmarks.__main__ import main
from benchmarks.recommend import reads, shop
from benchmarks.recommend.recall import mean_recall
from benchmarks.speed.service import Service


def tables(folder, *arguments):
    assert main([*arguments, "--quick", "--results", str(folder)]) == 0
    (written,) = folder.glob("*.json")
    return {one["title"]: one["rows"] for one in json.loads(written.read_text())["tables"]}


@pytest.fixture
def on_the_shared_server(server, graph_id, monkeypatch):
    """No time is judged here, so the parts need neither a server each nor an idle one."""
    service = Service(server.http.base_url.port, psutil.Process(server.process.pid))
    shared = SimpleNamespace(
        graph=lambda _, settings: service.graph(graph_id, settings), settle=lambda: None
    )
    for part in reads, shop:
        monkeypatch.setattr(part, "running_service", lambda *_, **__: nullcontext(shared))


def test_recall_is_a_mean_over_users_of_the_share_found():
    held_out = csr_array([[1, 1, 0, 0], [0, 0, 0, 1]])
    assert mean_recall(held_out, np.array([1, 0]), [np.array([3, 0]), np.array([1, 2])]) == 0.75


@pytest.mark.usefixtures("on_the_shared_server")
def test_recommendations_find_planted_tastes_and_a_read_is_timed(tmp_path):
    found = tables(tmp_path, "recommend")
    recall = {row["recommender"]: float(row["recall"]) for row in found["Recall@20: generated"]}
    assert recall["Eigenstream, streamed"] > recall["GF-CF"] > 2 * recall["most popular"]
    assert all(row["times"] > 0 for row in found["The cost of a top 20: 1,000 nodes, with hubs"])
    measured = {row.get("work"): row.get("measured") for rows in found.values() for row in rows}
    assert measured["the share of lists that are the same"] == 1
    assert measured["places where a filter agrees with among"] >= 0.95


def test_pagerank_has_the_top_100_of_networkx(tmp_path):
    (row,) = tables(tmp_path, "quality", "--parts", "pagerank")["PageRank"]
    assert row["plain"] == row["personalised"] == 1
