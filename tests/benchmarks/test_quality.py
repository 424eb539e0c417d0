"""The quick mode of the benchmarks for pins and single rows."""

import json

from benchmarks.__main__ import main


def tables(folder, part):
    assert main(["quality", "--parts", part, "--quick", "--results", str(folder)]) == 0
    (written,) = folder.glob("*.json")
    return [table["rows"] for table in json.loads(written.read_text())["tables"]]


def test_a_model_keeps_its_accuracy_on_aligned_rows_alone(tmp_path):
    models, movers, _ = tables(tmp_path, "pins")
    for row in models:
        assert row["twice: aligned"] > row["at the pin"] - 0.02
        assert row["twice: aligned"] > row["twice: as served"] + 0.1
    assert min(int(row["10 edges or more: relative"]) for row in movers) >= 10


def test_polished_rows_are_nearer_and_find_more_of_the_similar_nodes(tmp_path):
    ((row,),) = tables(tmp_path, "rows")
    assert row["polished: median error"] < row["served: median error"]
    assert row["polished: recall"] > row["served: recall"]


def test_centrality_is_nearer_the_true_exponential_at_a_large_beta(tmp_path):
    ((row,),) = tables(tmp_path, "exponential")
    assert row["β = 0.5/λ₁: top 1000"] < 0.95 < row["β = 10/λ₁: top 1000"]
