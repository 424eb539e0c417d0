"""The quick mode of the benchmark for dense groups."""

import json

from benchmarks.__main__ import main


def test_planted_groups_are_reported_and_a_random_stream_is_quiet(tmp_path):
    assert main(["groups", "--quick", "--results", str(tmp_path)]) == 0
    (written,) = tmp_path.glob("*.json")
    tables = (table["rows"] for table in json.loads(written.read_text())["tables"])
    planted, (quiet,), (rings,), *_ = tables
    assert (rings["reported"], rings["other events"]) == (2, 0)
    assert [row["reported"] for row in planted] == ["1 of 1"] * 2
    assert quiet["events at the start"] == quiet["events in the stream"] == 0
