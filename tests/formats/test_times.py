"""Times are never weights, and they put rows in order."""

import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_rows
from tests.support.files import read

# Each pair is a later time, then an earlier one.
TIMES = [
    ("1254194656", "1254192988"),
    ("1254194656.25", "1254192988.5"),
    ("1254194656123", "1254192988001"),
    ("1254194656123456789", "1254192988001002003"),
    ("1254194656", "0"),
    ("2011", "1998"),
    ("20240201", "20240131"),
    ("20240201090000", "20240131235959"),
    ("45323.5", "45322"),
    ("2024-02-01", "2024-01-31"),
    ("2024-01-31T10:00:00Z", "2024-01-31T11:00:00+02:00"),
    ("2024/10/1", "2024/9/30"),
    ("01.02.2024", "31.01.2024"),
    ("2/1/2024", "1/31/2024"),
    ("1/31/24 1:00 PM", "1/31/24 11:30 AM"),
    ("1 Feb 2024", "31 Jan 2024"),
    ("10:15", "9:30"),
]


def times_of(content, **options):
    return read_rows(content.encode(), ImportOptions.of(**options)).times


@pytest.mark.parametrize(("later", "earlier"), TIMES)
@pytest.mark.parametrize(
    ("layout", "weight"),
    [("{a},{b},{t}", 1), ("{a},{b},3,{t}", 3), ("{a},{b},{t},3", 3)],
)
def test_a_column_of_times_is_found_without_a_header(later, earlier, layout, weight):
    content = f"{layout.format(a=1, b=2, t=later)}\n{layout.format(a=2, b=3, t=earlier)}\n"
    assert read(content)[0] == {("1", "2"): weight, ("2", "3"): weight}
    first, second = times_of(content)
    assert first > second


@pytest.mark.parametrize("name", ["time", "Timestamp", "created_at", "YEAR", "event date", "t"])
def test_a_column_named_as_times_is_never_weights(name):
    edges, report = read(f"source,target,{name}\na,b,3\nb,c,7\n")
    assert set(edges.values()) == {1}
    assert report.columns.time == name


def test_unix_times_under_a_vague_name_are_not_weights():
    edges, report = read("source,target,value\na,b,1254192988\nb,c,1254194656\n")
    assert set(edges.values()) == {1}
    assert report.columns.time == "value"


def test_times_may_come_first():
    edges, report = read("1254192988 1 2\n1254194656 2 3\n")
    assert edges == {("1", "2"): 1, ("2", "3"): 1}
    assert report.columns.time == "1"


def test_a_clock_that_starts_at_zero_is_not_weights():
    content = "".join(f"{n} {n + 1} {n * 20}\n" for n in range(100))
    edges, report = read(content)
    assert set(edges.values()) == {1}
    assert "weight=3" in report.warnings[0]
    np.testing.assert_array_equal(times_of(content), np.arange(100) * 20)


def test_times_that_show_only_below_the_sample_are_not_weights():
    rows = (f"{n} {n + 1} {0 if n < 1500 else 1254192988 - n}\n" for n in range(2000))
    assert set(read("".join(rows))[0].values()) == {1}


@pytest.mark.parametrize("weights", [(1, 2), (1e9, 2e9), (1e-9, 2e-9), (1999.5, 2000), (7, 2001)])
def test_weights_are_not_taken_for_times(weights):
    edges, _ = read("a b {}\nb c {}\n".format(*weights))
    assert tuple(edges.values()) == weights


def test_an_option_makes_times_weights_and_weights_times():
    assert read("a b 1254192988\n", weight=3)[0] == {("a", "b"): 1254192988}
    assert read("a b 5\n", time=3)[0] == {("a", "b"): 1}


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (("01/02/2024", "02/01/2024"), "line 2: .* the day or the month"),
        (("2024-01-01", "soon"), 'line 3: "soon" is not a time'),
        (("5", ""), 'line 3: "" is not a time'),
    ],
)
def test_times_that_give_no_order_are_refused_only_when_they_are_needed(times, message):
    content = "from,to,date\na,b,{}\nb,c,{}\n".format(*times)
    with pytest.raises(InvalidInputError, match=message):
        times_of(content)
    assert len(read(content)[0]) == 2
