"""Tables that invite a wrong guess, each with its right reading."""

import datetime
import io
import random
import warnings
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pyarrow import feather, parquet

from eigenstream import Tracker
from eigenstream.errors import InputWarning, InvalidInputError
from eigenstream.formats.content import text
from eigenstream.formats.decoders import workbook
from eigenstream.formats.decoders.limits import Limits
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph
from eigenstream.inputs import batch_of
from tests.support.files import arcs, edges_of, read, refusal, saved, zipped

MARCH_1 = 1709251200


def as_parquet(columns):
    return saved(lambda file: parquet.write_table(pa.table(columns), file))


def as_xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    return saved(book.save)


def dated(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_graph(data, ImportOptions.of(**options), directed=True, dated=True)


ZEEK = (
    "#separator \\x09\n#fields\tts\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tcount\n#types\tx\n"
)


@pytest.mark.parametrize(
    ("content", "ends", "warns"),
    [
        ("user,item,start,end\nann,tea,1,5\nbob,tea,2,7", "ann tea, bob tea", True),
        ("payer,payee,from,to\nann,bob,2024-01-01,2024-03-01", "ann bob", False),
        ("who,firm,from,to\nann,acme,2024-01-01,2024-03-01", "ann acme", True),
        ("src_port,dst_port,src_ip,dst_ip\n5012,80,10.0.0.1,10.0.0.2", "10.0.0.1 10.0.0.2", False),
        ("transaction_id;payer;payee;amount\nt1;ann;bob;5", "ann bob", False),
        ("date;payee;payer;amount\n2024-01-01;bob;ann;5", "ann bob", False),
        ("txn_no,giver,taker\nt1,ann,tea\nt2,ann,jam", "ann tea, ann jam", True),
        ("kind,user_id,item_id\nstar,u1,i1\nstar,u2,i2", "u1 i1, u2 i2", False),
        (":START_ID(User),:END_ID(Film),stars:int\n1,7,5\n2,7,3", "1 7, 2 7", False),
        ("source_id,target_id,source,target\n1,2,a,b", "a b", False),
        ('{"source_id": 1, "target_id": 2, "source": "a", "target": "b"}', "a b", False),
        ('{"user": "a", "item": "b"}', "a b", False),
        ("txn_id,payee,amount\nt1,ann,5\nt2,ann,6", "t1 ann, t2 ann", True),
        ("giver,via,taker,weight\nann,,tea,5", "ann tea", True),
        ("user,item,x1,x2\nann,tea,4,3", "ann tea", True),
        ("from,to,x1,x2\n1,2,4,3", "1 2", False),
        ("id,parent_id,depth\n2,1,7\n3,2,8", "2 1, 3 2", False),
        ("mentor,pupil,town,since\nann,bob,Oslo,2024-01-01", "ann bob", True),
        (ZEEK + "1.5\ta\t1\tb\t80\t-\n2.5\tb\t1\tc\t80\t4\n#close\tnow\n", "a b, b c", False),
    ],
)
def test_the_ends_are_told_by_names_and_values_and_a_rival_is_named(content, ends, warns):
    found, report = arcs(content)
    assert list(found) == [tuple(pair.split()) for pair in ends.split(",")]
    assert any("set source and target" in one for one in report.warnings) == warns


def rows_of(header, row, count=24):
    """`row` is a format, with n counting up, and few going round three values."""
    rows = (row.format(n=n, next=n + 1, half=n // 2, few=n % 3, some=n % 5) for n in range(count))
    return "\n".join([header, *rows])


def ends_in_every_form(content):
    """The first edge, which the forms must agree on, and whether each has a warning about it."""
    frame = pd.read_csv(io.StringIO(content), dtype={"kid": str, "mother": str})
    found = set()
    for form in content, frame.to_json(orient="records"), as_parquet(frame), frame:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            batch, told = (batch_of(add_edges=form), []) if form is frame else dated(form)
        told = [str(one.message) for one in caught] if form is frame else told.warnings
        first = " ".join(batch.names[:2])
        found.add((first, any("set source and target" in one for one in told)))
    assert len(found) == 1, found
    return found.pop()


@pytest.mark.parametrize(
    ("header", "row", "ends", "warns"),
    [
        # A tree, a matching, many to one and a star: values alone unseat no column.
        ("worker,boss,town,age", "w{next},w{half},t{some},{n}", "w1 w0", True),
        ("bride,groom,town,church,age", "b{n},g{n},t{some},c{some},2{some}", "b0 g0", True),
        ("pupil,school,town,teacher,age", "p{n},s{few},t{some},x{half},1{some}", "p0 s0", True),
        ("pupil,school,age", "p{n},s{some},1{some}", "p0 s0", True),
        ("event,person,course,age", "e{n},p{n},c{some},{n}", "e0 p0", True),
        ("hub,leaf,town,age", "h,l{n},t{some},{n}", "h l0", True),
        ("kid,mother,town,age", "70.{next}1,70.{half}1,t{some},{n}", "70.11 70.01", True),
        # Nor do names that nodes may have too.
        ("order_id,product_id,quantity", "{n},10{some},{few}", "0 100", True),
        ("message,reply_to,town,age", "m{n},r{some},t{some},{n}", "m0 r0", True),
        ("uid,iid,dept_id", "{n},10{some},{few}", "0 100", True),
        ("country,currency,town,age", "c{n},eur,t{some},{n}", "c0 eur", True),
        ("id,friend,course,age", "{half},10{n},c{some},{n}", "0 100", True),
        ("server,client,age", "s{some},c{n},{n}", "s0 c0", False),
        ("author,paper,drug1,drug2,age", "a{n},p{n},d{some},e{half},{n}", "d0 e0", False),
        ("user,group,src,dst", "u{n},g{few},{n},{next}", "0 1", False),
        ("p1,p2,user,group", "{n},{next},u{n},g{few}", "0 1", True),
        ("id,boss,worker", "{n},{half},{next}", "0 1", False),
        # Both together do.
        ("booking_ref,guest,hotel,age", "b{n},g{half},h{some},{n}", "g0 h0", True),
        ("user,action,item,age", "u{half},a{few},i{some},{n}", "u0 i0", True),
        ("beleg,user,item,age", "b{n},u{half},i{some},{n}", "u0 i0", True),
    ],
)
def test_the_first_columns_give_way_only_to_names_and_values_together(header, row, ends, warns):
    assert ends_in_every_form(rows_of(header, row)) == (ends, warns)


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ('{"room": "a", "night": "2024-01-01"}\n' * 2, {}, "a 2024-01-01"),
        ('{"key": "e1", "a": "x", "b": 7}\n' * 2, {}, "x 7"),
        ('{"id": 1, "kid": "a", "mother": "b"}\n' * 2, {"target": "mother"}, "a b"),
        (
            "".join(f'{{"from": "a", "to": "b", "rating": "{r}"}}\n' for r in ("PG", "15", "R")),
            {},
            "a b",
        ),
        ("kid,note,town,pet,mum,weight\na,b c,d,e,f,2", {"target": "mum"}, "a f 2"),
        ("client,server\nserver,db", {}, "client server, server db"),
        ("day,week,part_of\nleg,ox,part_of\nox,herd,part_of", {}, "day week, leg ox, ox herd"),
        ("order_id,product_id\no1,tea", {}, "o1 tea"),
        (as_xlsx([["from", "to"], ["a", "b"], ["#N/A", "#REF!"]]), {}, "a b"),
        (",a,b\na,#N/A,2\nb,2,#N/A", {}, "a b 2"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_an_odd_table_with_one_sensible_reading_gets_it(content, options, edges):
    assert read(content, **options)[0] == edges_of(edges)


def test_one_given_end_leaves_the_other_in_doubt():
    assert "set source and target" in read("town,kid,mum\nOslo,a,b", target="mum")[1].warnings[-1]


def test_a_frames_amounts_are_weights_only_when_asked_for():
    frame = pd.DataFrame({"txn_id": ["t1"], "payee": ["b"], "payer": ["a"], "amount": [5]})
    with pytest.warns(InputWarning, match="weight='amount'"):
        assert batch_of(add_edges=frame).add_weights.tolist() == [1]
    batch = batch_of(add_edges=frame, weight="amount")
    assert (batch.names, batch.add_weights.tolist()) == (["a", "b"], [5])


def test_a_column_called_seconds_holds_no_dates():
    assert dated("from,to,seconds\na,b,20240301\n", time="seconds")[0].time == 20240301


def test_close_readings_are_asked_about():
    content = "ref,giver,shop,town,amount\nr1,ann,s1,Oslo,5\nr2,bob,s2,Rome,6\n"
    assert "Set source and target" in refusal(content)
    assert read(content, source="giver", target="shop")[0] == edges_of("ann s1 5, bob s2 6")


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("from;to;date;amount\na;b;01.03.2024;1.250\nb;c;02.03.2024;300", "a b 1250, b c 300"),
        ("from;to;amount\na;b;1.250\nb;c;300", "a b 1.25, b c 300"),
        ('from,to,amount\na,b,"$1,200.50"\nb,c,-$3', "a b 1200.5, b c -3"),
        ("from;to;amount\na;b;1,5 €\nb;c;3 €", "a b 1.5, b c 3"),
        (as_parquet({"from": [Decimal("1.000"), Decimal(0)], "to": [0, 2]}), "0 1, 0 2"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_values_are_read_as_they_were_meant(content, edges):
    assert read(content)[0] == edges_of(edges)


def test_a_columns_type_is_decided_once(monkeypatch):
    one, two, many = (number.to_bytes(16) for number in (1, 2, 200))
    ids = {"from": pa.array([one, two], pa.binary(16)), "to": pa.array([two, many], pa.binary(16))}
    assert read(as_parquet(ids))[1].nodes == 3
    runs = pa.table({"from": [1, 2], "to": [2, 3], "weight": pc.run_end_encode(pa.array([4, 4]))})
    assert read(saved(lambda file: feather.write_feather(runs, file)))[0] == edges_of(
        "1 2 4, 2 3 4"
    )
    assert "decimal=comma" in read("a;b;1.250\n")[1].warnings[0]
    monkeypatch.setattr(text, "CHUNK_BYTES", 20)
    assert read("a\tb\t1.250\n" * 9 + "b\tc\t0,5\n")[0] == edges_of("a b 1250, b c 0.5")


def test_a_clock_that_falls_now_and_then_is_no_weight():
    edges, report = read("".join(f"{n % 7} {n % 5} {(n + 1000) % 4000 * 3}\n" for n in range(4000)))
    assert (set(edges.values()), report.columns.time) == ({1}, "3")
    assert "weight=3" in report.warnings[0]


LATER = '\n{"from": "b", "to": "c", "amount": 5}'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"from": "a", "to": "b", "amount": "n/a"}' + LATER, 'line 1: the weight "n/a"'),
        ('{"from": "a", "to": "b", "amount": "$20"}' + LATER, 'line 1: the weight "$20"'),
        (as_parquet({"from": np.float32([2**24]), "to": [1]}), "lost its last digits"),
        ("source,target\na,b\nc,", "blank_ends=skip"),
        ("user,item,rating\n", "the header has no edges"),
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "an image"),
        (
            as_xlsx([["from", "to", "weight"], ["a", "b", "#DIV/0!"]]),
            'line 2: the weight "#DIV/0!"',
        ),
        (as_xlsx([["from", "to"], ["a", "b"], ["#N/A", "b"]]), "#N/A stands in place of a node"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    "content", ["from,to,type\nc,,Directed\na,b,Undirected", '[["c", null], ["a", "b"]]']
)
def test_rows_with_a_blank_end_can_be_left_out_and_counted(content):
    edges, report = read(content, blank_ends="skip")
    assert (edges, report.nodes, report.skipped) == (edges_of("a b"), 2, 1)


def test_the_parts_of_a_parquet_table_are_read_together():
    parts = {f"t/part-{n}.parquet": as_parquet({"from": [n], "to": [n + 1]}) for n in range(2)}
    assert read(zipped(parts | {"t/_metadata": "x"}))[0] == edges_of("0 1, 1 2")
    parts["t/part-2.parquet"] = as_parquet({"to": [1], "from": [5]})
    assert "same columns" in refusal(zipped(parts))


@pytest.mark.parametrize(("settings", "edges"), [({}, 2), ({"window": 3600}, 1)])
def test_a_files_weights_can_be_added_to_the_graphs(settings, edges):
    tracker = Tracker(**settings)
    for _ in range(2):
        content = b"from,to,time\na,b,9000\nb,a,9001\nb,c,5\n"
        tracker.import_file(content, duplicates="sum", existing="add")
    assert tracker.edge_count == edges
    assert tracker.list_edges().weights[0] == 4


DAYS, HOURS = [datetime.date(2024, 3, 1), datetime.date(2024, 3, 9)], [*map(datetime.time, (20, 8))]
APART = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "date": DAYS, "time": HOURS})


def test_a_date_and_a_time_of_day_are_one_time():
    files = [APART.to_csv(), APART.to_csv(header=False, index=False), as_parquet(APART)]
    files += [
        as_xlsx([APART.columns, *APART.to_numpy()]),
        APART.astype(str).to_json(orient="records"),
    ]
    for days in pd.to_datetime(DAYS), [45352, 45360], [20240301, 20240309]:
        files.append(as_parquet(APART.assign(date=days)))
    for batch in [*(dated(file)[0] for file in files), batch_of(add_edges=APART, time="time")]:
        assert batch.add_times.tolist() == [1709323200, 1709971200]


@pytest.mark.parametrize(
    ("cell", "options", "seconds"),
    [
        ('"Fri, 01 Mar 2024 10:00:00 -0800"', {}, MARCH_1 + 18 * 3600),
        ("[01/Mar/2024:10:00:00 +0100]", {}, MARCH_1 + 9 * 3600),
        ("45352.5", {}, MARCH_1 + 12 * 3600),
        ("2024", {}, 1704067200),
        ("2024", {"time_unit": "s"}, 2024),
        ("20240301", {}, MARCH_1),
        ("202403011000", {"time_unit": "yyyymmdd"}, MARCH_1 + 10 * 3600),
        ("2024-03-01", {"time_unit": "ms"}, MARCH_1),
        ("01.03.2024", {"date_order": "dmy"}, MARCH_1),
        ("03/01/2024", {"date_order": "mdy"}, MARCH_1),
    ],
)
def test_a_time_is_read_in_its_spelling(cell, options, seconds):
    assert dated(f"from,to,time\na,b,{cell}\n", **options)[0].time == seconds


def test_typed_times_and_spells_need_no_unit_and_doubtful_dates_name_their_option():
    for times in pa.array([1000 * MARCH_1], pa.timestamp("ms")), [pd.Period("2024-03")]:
        frame = pd.DataFrame({"from": ["a"], "to": ["b"], "time": times})
        assert dated(as_parquet(frame), time_unit="ms")[0].time == MARCH_1
    spells = '<spells><spell start="2020-01-01"/><spell start="2024-03-01"/></spells>'
    gexf = f'<gexf><graph><edges><edge source="a" target="b">{spells}</edge></edges></graph></gexf>'
    assert dated(gexf)[0].time == MARCH_1
    with pytest.raises(InvalidInputError, match="date_order=dmy"):
        dated("from,to,date\na,b,01.03.2024\nb,c,02.03.2024\n")


NAMES = [
    "source target",
    "payer payee",
    "user_id item_id",
    "node1 node2",
    "mentor pupil",
    "src dst",
]


def random_table(chance):
    """A frame with its columns in any order, and its edges with their weights and times."""
    count, numbered = chance.randint(12, 40), chance.random() < 0.3
    ids = [*range(100, 112)] if numbered else [f"p{letter}" for letter in "abcdefghijkl"]
    others = ids if chance.random() < 0.5 else [one * 2 for one in ids]
    pairs = chance.sample([(a, b) for a in ids for b in others if a != b], count)
    weights = [chance.randint(1, 9000) + 0.5 for _ in pairs]
    days = [datetime.date(2024, 3, chance.randint(13, 28)) for _ in pairs]
    ends = chance.choice(NAMES).split()
    columns = dict(zip(ends, map(list, zip(*pairs, strict=True)), strict=True))
    extras = {
        chance.choice(["id", "txn_id", "beleg"]): [f"r{n}" for n in range(count)],
        chance.choice(["note", "text"]): [f"seen {chance.randint(1, 99)} times" for _ in pairs],
        chance.choice(["kind", "channel"]): chance.choices(["web", "shop"], k=count),
    }
    columns |= {"weight": weights, "date": days}
    columns |= dict(chance.sample(list(extras.items()), chance.randint(0, 3)))
    order = chance.sample(list(columns), len(columns))
    rows = zip(pairs, weights, days, strict=True)
    truth = {(str(a), str(b)): (w, MARCH_1 + 86_400 * (day.day - 1)) for (a, b), w, day in rows}
    return pd.DataFrame(columns)[order], ends, truth


def as_people_save(frame, chance):
    separator = chance.choice(",;\t|")
    day = chance.choice(["%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%Y/%m/%d"])
    marks = str.maketrans(",.", chance.choice([",.", ".,", " ,"]))
    spelt = frame.assign(
        date=[one.strftime(day) for one in frame.date],
        weight=[f"{one:,.2f}".translate(marks) for one in frame.weight],
    )
    lines = spelt.to_csv(sep=separator, index=False).splitlines()
    lines.insert(
        chance.randint(1, len(lines)), chance.choice(["", separator * (frame.shape[1] - 1)])
    )
    return "\r\n".join(chance.choice([[], ["Spring report", ""]]) + lines)


def outcome(source):
    """The graph, or None for a question; and whether the ends were said to be in doubt."""
    try:
        if isinstance(source, str | bytes):
            batch, report = dated(source)
            told = report.warnings
        else:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                batch = batch_of(add_edges=source, time="date", directed=True)
            told = [str(one.message) for one in caught]
    except InvalidInputError as error:
        if error.code != "ambiguous_file":
            raise
        return None, "Set source and target" in error.detail
    pairs = (tuple(batch.names[end] for end in edge) for edge in batch.add_edges)
    graph = dict(zip(pairs, zip(batch.add_weights, batch.add_times, strict=True), strict=True))
    return graph, any("set source and target" in one for one in told)


@pytest.mark.parametrize("seed", range(60))
def test_a_table_gives_one_graph_in_every_form_and_the_right_one_or_a_warning(seed, monkeypatch):
    def in_this_process(_decoder, _what, data, request, *arguments):
        return workbook.decode(data, Limits(request.max_bytes, request.max_rows), *arguments)

    monkeypatch.setattr("eigenstream.formats.readers.workbook.run_decoder", in_this_process)
    chance = random.Random(seed)
    frame, ends, truth = random_table(chance)
    rows = [frame.columns, *frame.to_numpy()]
    forms = [
        as_xlsx(rows),
        as_parquet(frame),
        frame.astype({"date": str}).to_json(orient="records", lines=True),
        frame,
        pl.from_pandas(frame),
        as_xlsx([["Spring report"], [], *rows[:5], [], *rows[5:]]),
        *(as_people_save(frame, chance) for _ in range(3)),
    ]
    graph, in_doubt = first = outcome(frame.to_csv(index=False))
    for form in forms:
        assert outcome(form) == first, form
    # Where no name says which end is the source, the first of the two is.
    if ends[0] in ("user_id", "mentor") and [c for c in frame if c in ends] != ends:
        truth = {(b, a): values for (a, b), values in truth.items()}
    assert graph == truth or (in_doubt and ends[0] in ("user_id", "mentor"))
