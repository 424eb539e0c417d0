"""A folder of parts, as `Tracker` reads it and as the server reads its tar."""

import gzip
from functools import partial

import pandas as pd
import pytest

from eigenstream import Tracker
from eigenstream.client.folders import as_tar
from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.parts import Parts
from eigenstream.formats.reader import read_graph

ROWS = pd.DataFrame({"giver": [*"abca"], "taker": [*"bcdb"], "weight": [1, 2, 3, 4]})
WRITERS = {
    "csv": lambda rows: rows.to_csv(index=False).encode(),
    "csv.gz": lambda rows: gzip.compress(rows.to_csv(index=False).encode()),
    "bare.csv.gz": lambda rows: gzip.compress(rows.to_csv(index=False, header=False).encode()),
    "parquet": lambda rows: rows.to_parquet(index=False),
    "json": lambda rows: rows.to_json(orient="records").encode(),
    "jsonl": lambda rows: rows.to_json(orient="records", lines=True).encode(),
}


def folder_of(path, ending="csv", rows=ROWS):
    """As Spark writes one, whose first and third parts got no rows."""
    (path / "_temporary").mkdir()
    for name in "_SUCCESS", ".part-0.crc", "_temporary/part-9.csv":
        (path / name).write_text("not,a,part\n\0")
    for number, part in enumerate([rows[:0], rows[:3], rows[:0], rows[3:]]):
        (path / f"part-{number}.{ending}").write_bytes(WRITERS[ending](part))
    return path


def edges_of(tracker):
    found = tracker.list_edges()
    return {a + b: w for a, b, w in zip(found.sources, found.targets, found.weights, strict=True)}


@pytest.mark.parametrize("ending", WRITERS)
def test_parts_with_no_rows_and_markers_are_passed_over(tmp_path, ending):
    tracker = Tracker(k=2)
    done = tracker.import_file(folder_of(tmp_path, ending), directed=True)
    assert (done.version, done.node_count, done.file["rows"]) == (1, 4, 4)
    assert edges_of(tracker) == {"ab": 4, "bc": 2, "cd": 3}
    with as_tar(tmp_path) as tar:
        parts = Parts(tar, partial(read_graph, options=ImportOptions()), 10**6)
        assert [batch.add_weights.tolist() for batch in parts] == [[1, 2, 3], [4]]


def test_a_lone_header_that_would_pass_for_an_edge_is_none(tmp_path):
    rows = pd.DataFrame({"giver": [1, 2, 3, 4], "taker": [2, 3, 4, 5]})
    assert Tracker(k=2).import_file(folder_of(tmp_path, rows=rows)).node_count == 5


def test_a_folder_with_no_rows_is_refused(tmp_path):
    with pytest.raises(InvalidInputError, match="no parts with rows"):
        Tracker().import_file(folder_of(tmp_path, "parquet", ROWS[:0]))


def test_a_tracker_adds_parts_up_and_takes_all_or_none(tmp_path):
    tracker = Tracker(k=2, directed=True)
    tracker.import_file(folder_of(tmp_path), duplicates="sum")
    with pytest.raises(InvalidInputError, match="existing=add"):
        tracker.import_file(tmp_path, duplicates="sum")
    tracker.import_file(str(tmp_path), existing="add")
    (tmp_path / "z.csv").write_text("giver,taker,weight\nx,y,1\ny,z,1\na,b,heavy\n")
    with pytest.raises(InvalidInputError, match=r"'z\.csv': .*heavy"):
        tracker.import_file(tmp_path, existing="add")
    assert (tracker.version, edges_of(tracker)) == (2, {"ab": 10, "bc": 4, "cd": 6})


def test_a_trackers_window_applies_over_all_parts(tmp_path):
    tracker = Tracker(k=2, directed=True, window=15)
    tracker.import_file(folder_of(tmp_path, rows=ROWS.assign(time=[10, 20, 30, 40])))
    assert (tracker.time, edges_of(tracker)) == (40, {"ab": 4, "cd": 3})
