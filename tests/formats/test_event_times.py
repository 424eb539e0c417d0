import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph

PAYMENTS = b"source,target,weight,time\na,b,1,30\nb,a,2,10\nb,c,4,20\nc,c,8,40\n"


def read(data, directed=False, **options):
    batch, report = read_graph(data, ImportOptions.of(**options), directed=directed, dated=True)

    def listed(kind):
        columns = (
            getattr(batch, f"{kind}_{name}").tolist() for name in ("edges", "weights", "times")
        )
        rows = zip(*columns, strict=True)
        return [(batch.names[a] + batch.names[b], weight, time) for (a, b), weight, time in rows]

    return listed("add"), listed("increment"), report


def test_an_edges_latest_row_sets_it_wherever_that_stands_in_the_file():
    added, increments, report = read(PAYMENTS)
    assert (added, increments) == ([("bc", 4, 20), ("ab", 1, 30), ("cc", 8, 40)], [])
    assert (report.rows, report.merged, report.edges) == (4, 1, 3)


def test_rows_that_add_up_keep_their_own_times():
    added, increments, _ = read(PAYMENTS, duplicates="sum", self_loops="drop")
    assert (added, increments) == ([("bc", 4, 20), ("ab", 1, 30)], [("ba", 2, 10)])
    assert read(PAYMENTS, directed=True, duplicates="sum")[1] == []


def test_milliseconds_are_refused_until_the_unit_is_given():
    data = b"source,target,time\na,b,1700000000500\n"
    with pytest.raises(InvalidInputError, match="time_unit=ms"):
        read(data)
    assert read(data, time_unit="ms")[0] == [("ab", 1, 1_700_000_000.5)]


def test_dates_that_may_start_with_the_day_or_the_month_are_refused_even_in_one_order():
    with pytest.raises(InvalidInputError, match=r"line 2.*the day or the month"):
        read(b"source,target,date\na,b,01/02/2024\nb,c,01/03/2024\n")


def test_numbers_that_look_like_dates_get_a_warning():
    *_, report = read(b"source,target,time\na,b,20240131\nb,c,20240201\n")
    assert "look like dates" in report.warnings[-1]


def test_a_file_with_no_times_says_that_it_is_dated_now():
    batch, report = read_graph(b"a b\nb c\n", ImportOptions(), dated=True)
    assert (batch.time, len(batch.add_times), len(batch.add_edges)) == (None, 0, 2)
    assert "dated now" in report.warnings[-1]
