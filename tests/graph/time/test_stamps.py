from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import parse_batch
from eigenstream.inputs import Draft, batch_of
from eigenstream.storage.entry import Entry, decode_entry, encode_entry

MIDNIGHT = 1_706_659_200  # 31 January 2024, in UTC


@pytest.mark.parametrize(
    "time",
    [
        *[MIDNIGHT, np.float64(MIDNIGHT), "2024-01-31", "2024-01-31T00:00:00Z", "20240131T000000"],
        *["2024-01-31 01:00:00.000+01:00", date(2024, 1, 31), datetime(2024, 1, 31)],
        *[np.datetime64("2024-01-31", "ns"), pd.Timestamp("2024-01-30 19:00-05:00")],
    ],
)
def test_every_form_of_a_time_gives_unix_seconds(time):
    changes = {"add_edges": [(1, 2), {"source": 1, "target": 3, "time": time}], "time": time}
    for batch in batch_of(**changes), parse_batch(Draft(**changes).body()):
        assert batch.time == MIDNIGHT
        np.testing.assert_array_equal(batch.add_times, [np.nan, MIDNIGHT])


@pytest.mark.parametrize(
    "time", ["noon", "1701011200", "2024-13-01", True, [1], float("inf"), 10**400, pd.NaT]
)
def test_what_is_no_time_is_refused_with_its_place(time):
    with pytest.raises(InvalidInputError, match=r"^time: .* is not a time"):
        parse_batch({"time": time})
    with pytest.raises(InvalidInputError, match=r"^add_edges\[1\]: .* is not a time"):
        parse_batch({"add_edges": [[1, 2], {"source": 1, "target": 2, "time": time}]})


def test_the_log_keeps_a_batchs_times():
    edges = [{"source": 1, "target": 3, "time": 7.5}, [1, 2]]
    batch = parse_batch({"increment_edges": edges, "remove_edges": edges[:1], "time": 0})
    (kept,) = decode_entry(encode_entry(Entry("", None, [batch], []))).batches
    assert (kept.time, kept.received) == (0, None)
    np.testing.assert_array_equal(kept.increment_times, [7.5, np.nan])
    assert (kept.remove_times.tolist(), kept.add_times.tolist()) == ([7.5], [])


@pytest.mark.parametrize("rows", [3, 600])
@pytest.mark.parametrize("kind", ["numbers", "naive", "zoned", "text"])
def test_a_data_frames_column_dates_its_edges(rows, kind):
    seconds = MIDNIGHT + np.arange(rows)
    naive = pd.to_datetime(seconds, unit="s")
    zoned = naive.tz_localize("UTC").tz_convert("Asia/Tokyo")
    at = {"numbers": seconds, "naive": naive, "zoned": zoned, "text": zoned.astype(str)}[kind]
    frame = pd.DataFrame({"at": at, "payer": np.arange(rows), "payee": "shop", "weight": 2})
    changes = {"increment_edges": frame, "time": "at"}
    for batch in batch_of(**changes), parse_batch(Draft(**changes).body()):
        assert (batch.time, batch.names[:2]) == (None, ["0", "shop"])
        assert batch.increment_times.tolist() == seconds.tolist()
        assert set(batch.increment_weights) == {2}


def test_a_column_of_times_must_exist_and_be_whole():
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "at": [5, None]})
    with pytest.raises(InvalidInputError, match="neither a time nor one of the columns"):
        batch_of(add_edges=frame, time="when")
    with pytest.raises(InvalidInputError, match=r"add_edges\[1\]: nan is not a time"):
        batch_of(add_edges=frame, time="at")
