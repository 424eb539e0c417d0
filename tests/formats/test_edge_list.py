"""Edge lists in the forms that people save them in."""

import csv
import io
import random

import networkx as nx
import pytest

from eigenstream.formats.content import text
from eigenstream.formats.table.written.bulk import parse_chunk
from eigenstream.formats.table.written.dialect import Dialect
from eigenstream.formats.table.written.rows import RowReader
from tests.support.files import read, read_batch, refusal

WEIGHTED = {("ann", "bob"): 1.5, ("bob", "cy"): 2.0}
PLAIN = {("ann", "bob"): 1.0, ("bob", "cy"): 1.0}
NUMBERED = {("1", "2"): 1.0, ("2", "3"): 1.0}

WEIGHTED_FORMS = {
    "commas": "ann,bob,1.5\nbob,cy,2\n",
    "header": "source,target,weight\nann,bob,1.5\nbob,cy,2\n",
    "tabs": "ann\tbob\t1.5\nbob\tcy\t2",
    "pipes": "ann|bob|1.5\nbob|cy|2\n",
    "aligned": "  ann   bob  1.5\n  bob   cy   2  \n",
    "tabs and spaces": "ann bob 1.5\nbob\tcy\t2\n",
    "padded": "ann , bob , 1.5\nbob,\tcy ,2\n",
    "comma and tab": "ann,\tbob,\t1.5\nbob,\tcy,\t2\n",
    "quoted": '"Source","Target","Weight"\n"ann","bob","1.5"\n"bob", "cy" ,"2"\n',
    "semicolons, decimal comma": "Quelle;Ziel;Gewicht\nann;bob;1,5\nbob;cy;2\n",
    "spaces, decimal comma": "ann bob 1,5\nbob cy 2,0\n",
    "tabs, decimal comma": "ann\tbob\t1,5\nbob\tcy\t2\n",
    "quoted decimal comma": 'ann,bob,"1,5"\nbob,cy,2\n',
    "exponents": "ann,bob,15E-1\nbob,cy,+2e0\n",
    "reordered": "WEIGHT , Target,note,SOURCE\n1.5,bob,x,ann\n2,cy,,bob\n",
    "gephi": "Source,Target,Type,Id,Label,timeset,Weight\nann,bob,Directed,0,,,1.5\n"
    "bob,cy,Directed,1,,,2\n",
    "pandas index": ",source,target,weight\n0,ann,bob,1.5\n1,bob,cy,2\n",
    "r row names": '"from" "to" "weight"\n"1" "ann" "bob" 1.5\n"2" "bob" "cy" 2\n',
    "long names": "source_airport,target_airport,flight count\nann,bob,1.5\nbob,cy,2\n",
    "unknown end names": "writer,reader,weight\nann,bob,1.5\nbob,cy,2\n",
    "title": "Who knows whom, 2024\n\nsource,target,weight\nann,bob,1.5\nbob,cy,2\n",
    "padded title": "Friends;;\nExported:;today;\n;;\nfrom;to;weight\nann;bob;1,5\nbob;cy;2\n",
    "title of spaces": "Calls from one desk to the next\nfrom to weight\nann bob 1.5\nbob cy 2\n",
    "title, no header": "Friends\nann,bob,1.5\nbob,cy,2\n",
    "title over other names": "Report, 2024\nperson1,person2,weight\nann,bob,1.5\nbob,cy,2\n",
    "single quotes": "source,target,weight\n'ann','bob',1.5\n'bob', 'cy', 2\n",
    "markdown": "| from | to | weight |\n|---|---|---|\n| ann | bob | 1.5 |\n| bob | cy | 2 |\n",
    "stated separator": "sep=;\nann;bob;1,5\nbob;cy;2\n",
    "empty rows": "\n\nann,bob,1.5\n,,\n   \nbob,cy,2\n,,\n\n",
    "trailing separators": "source,target,weight,\nann,bob,1.5,\nbob,cy,2,\n",
    "comments": "# it's \"odd\n% more\nann,bob,1.5\n  // and, here\nbob,cy,2\n",
    "trailing comment": "ann bob 1.5 # old friends\nbob cy 2\n",
    "pages of comments": "# note, one\n" * 3000 + "ann;bob;1,5\nbob;cy;2\n",
    "header in a comment": "# weight,src,dst\n1.5,ann,bob\n2,bob,cy\n",
    "code fence": "```csv\nann,bob,1.5\nbob,cy,2\n```\n",
    "joined files": "from,to,weight\nann,bob,1.5\n\ufefffrom,to,weight\nbob,cy,2\n",
    "networkx": "ann bob {'kind': 'x, y', 'weight': 1.5}\nbob cy {'weight': 2}\n",
}


@pytest.mark.parametrize("form", WEIGHTED_FORMS)
def test_every_form_gives_the_clean_result(form):
    assert read(WEIGHTED_FORMS[form])[0] == WEIGHTED


@pytest.mark.parametrize(
    "content",
    [
        "ann,bob\nbob,cy\n",
        "node_1,node_2\nann,bob\nbob,cy\n",
        "User A;User B\nann;bob\nbob;cy\n",
        "employee,manager\nann,bob\nbob,cy\n",
        "since,mentor,pupil\n2024-01-02,ann,bob\n2023-11-20,bob,cy\n",
        "ann,bob,friend\nbob,cy,enemy\n",
        "ann\tknows\tbob\nbob\tknows\tcy\n",
        "Friends of ours, 2024\nsource,target\nann,bob\nbob,cy\n",
        "Friends list\nsource target\nann bob\nbob cy\n",
        "A title of some length\nann bob\nbob cy\n",
        "ann bob {}\nbob cy {}\n",
    ],
)
def test_the_ends_are_found_in_unweighted_tables(content):
    assert read(content)[0] == PLAIN


@pytest.mark.parametrize(
    "content",
    [
        "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n",
        "% sym unweighted\n% 2 3 3\n1 2\n2\t3 \n",
        "a,b\n1,2\n2,3\n",
        ",0,1\n0,1,2\n1,2,3\n2,2,1\n",
        "A small graph of three\n1 2\n2 3\n",
        "Our graph\nleft right\n1 2\n2 3\n",
    ],
)
def test_text_above_numbered_nodes_is_no_edge(content):
    assert read(content)[0] == NUMBERED


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "|"])
@pytest.mark.parametrize(
    "path",
    [
        ("007", "NA", "7"),
        ("NA", "007", "7"),
        ("C#", "F#", "Go"),
        ("a", "b", "c"),
        ("u", "v", "w"),
        ("node1", "node2", "node3"),
        ("9007199254740992", "9007199254740993", "1e3"),
        ("null", "True", "1.0"),
        ("#rust", "#python", "#go"),
        ("o'neil", '5"disk', "50%"),
    ],
)
def test_ids_stay_as_typed(path, separator):
    first, middle, last = path
    batch, report = read_batch(f"{first}{separator}{middle}\n{middle}{separator}{last}\n")
    assert batch.names == list(path)
    assert report.edges == 2


def test_an_edge_between_large_integers_keeps_both_and_its_weight():
    edges, _ = read("9007199254740992 9007199254740993 0.5\n")
    assert edges == {("9007199254740992", "9007199254740993"): 0.5}


def test_rows_that_look_like_a_header_are_edges_among_their_like():
    assert len(read("node1,node2\nnode3,node4\n")[0]) == 2
    assert len(read("go,home\nfrom,to\nto,go\n")[0]) == 3


def test_names_may_hold_spaces_and_commas():
    assert list(read("Ann Lee,Bob Ray\n")[0]) == [("Ann Lee", "Bob Ray")]
    assert list(read("Lee, Ann\tRay, Bob\n")[0]) == [("Lee, Ann", "Ray, Bob")]
    assert list(read('"Lee, Ann" "Ray; Bob"\n')[0]) == [("Lee, Ann", "Ray; Bob")]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_whatever_a_csv_writer_quotes_comes_back_across_chunks(separator, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 50)
    chance = random.Random(0)
    ids = ["".join(chance.choices('ab ,;\t"\n#é', k=5)) + str(n) for n in range(400)]
    rows = [(a, b, chance.randint(1, 9)) for a, b in zip(ids[::2], ids[1::2], strict=True)]
    file = io.StringIO()
    writer = csv.writer(file, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([("source", "target", "weight"), *rows])
    assert read(file.getvalue())[0] == {tuple(sorted((a, b))): w for a, b, w in rows}


@pytest.mark.parametrize("data", [True, False, ["weight"]])
def test_networkx_edge_lists_come_back(data):
    graph = nx.les_miserables_graph()
    edges, _ = read("\n".join(nx.generate_edgelist(graph, data=data)))
    truth = {tuple(sorted((a, b))): w if data else 1 for a, b, w in graph.edges(data="weight")}
    assert edges == truth


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ("1,234.5", {}),
        ("1.234,5", {}),
        ("1\u00a0234,5", {}),
        ("1'234.5", {}),
        ("1234,500", {}),
        ("1.234,5", {"decimal": "comma"}),
    ],
)
def test_thousands_may_be_grouped(cell, options):
    assert read(f"a\tb\t{cell}\n", **options)[0] == {("a", "b"): 1234.5}


def test_a_comma_that_could_be_either_mark_needs_evidence_or_an_option():
    content = "a\tb\t2\nb\tc\t1,250\n"
    assert refusal(content).startswith("line 2: the comma")
    assert read(content, decimal="comma")[0]["b", "c"] == 1.25
    assert read(content, decimal="point")[0]["b", "c"] == 1250
    assert read(content + "c\td\t0,5\n")[0]["b", "c"] == 1.25
    assert read(content + "c\td\t0.5\n")[0]["b", "c"] == 1250


@pytest.mark.parametrize("weight", ["NaN", "1e999", "true", "x", "1_0", "#DIV/0!"])
def test_a_bad_weight_is_named_with_its_line(weight):
    for content, line in (
        (f"a,b,{weight}\n", 1),
        (f"a,b,{weight}\nb,c,1\n", 1),
        (f"# note\nsource,target,weight\na,b,1\n\nb,c,{weight}\n", 5),
    ):
        assert refusal(content).startswith(f'line {line}: the weight "{weight}"')


@pytest.mark.parametrize("tiny", ["1e-120", "1e-999"])
def test_a_tiny_weight_is_passed_on_and_counts_as_no_edge(tiny):
    edges, report = read(f"a,b,1\nb,c,{tiny}\n")
    assert 0 < edges["b", "c"] <= 1e-120
    assert (report.nodes, report.edges) == (3, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\nc\nd,e\n", "line 2: a node id is missing"),
        ("1 2\n2 3\n4", "line 3: a node id is missing"),
        ("source,target,weight\na,b,1\nTotal,,1\n", "line 3: a node id is missing"),
        ("source,target,weight\na,b,1\nb,c,1,5\n", "line 3: the row has 4 cells"),
        ('from,to,note\na,b,x\nb,c,"open\nc,d,y\n', "line 3: a quote is never closed"),
        ("a;b;1.5\nb;c;2,5\n", 'line 2: the weight "2,5" does not fit'),
        ("a,b\nb," + "c" * 1025, "line 2: the node id"),
        ("1 2\n2 3\nend of file\n", "line 3: the row has 3 cells"),
        ("1,2,5\n2,3,1,5\n", "line 2: the row has 4 cells"),
        ("from,to,amount\na,b,$5\nb,c,€5\n", 'line 2: the weight "$5"'),
        ("(1, 2)\n(2, 3)\n", "line 1: the file looks like Python tuples"),
        ("source,target\n", "line 1: the header has no edges"),
        ("# nothing\n", "The file holds no edges"),
        ("a\nb\nc\n", "line 1: no two columns"),
        ("target,weight\na,1\n", "line 2: no two columns"),
        ("1 2 3 4 5 6\n2 3\n", "line 1: the row has 6 cells and no header"),
        ("Id,Label\n1,ann\n2,bob\n", "line 1: this is a table of nodes"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n", "line 1: this looks like an adjacency matrix"),
    ],
)
def test_a_broken_table_is_refused_with_the_cause(content, message):
    assert refusal(content).startswith(message)


def test_lines_are_counted_across_chunks():
    rows = [f"{n} {n + 1} 1" for n in range(60_000)]
    rows[54_320] = "1 2 heavy"
    assert refusal("# top\n" + "\n".join(rows)).startswith("line 54322: the weight")


def test_the_report_says_how_the_file_was_read():
    _, report = read("Calls\n\nTo;From;Count;Date\nb;a;1,5;2024-01-01\n\na;b;2;\nc;c;;\n")
    assert (report.format, report.separator, report.decimal) == ("edge-list", "semicolon", "comma")
    assert dict(report.columns) == {
        "source": "From",
        "target": "To",
        "weight": "Count",
        "time": "Date",
    }
    assert (report.rows, report.merged, report.skipped, report.self_loops) == (3, 1, 3, 1)
    assert (report.header, report.nodes, report.edges) == (True, 3, 2)
    assert len(report.warnings) == 3


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("a,b\n#b,c\nc,d\n", "comment=none"),
        ("from,to,distance\na,b,4\n", "weight=3"),
        ("mentor,pupil\n" + "a,b\nb,c\n" * 6, "header=true"),
        ("3 12\n" + "1 2\n2 3\n" * 6, "skip=1"),
        ("a,b,2\nb,c\n", "first on line 2"),
        ("zoë,a\nzoe\u0308,b\n", "two nodes"),
        ("Ann,b\nann,c\n", "two nodes"),
        ("1,2.0\n2,3.0\n", "two nodes"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(content, warning):
    (told,) = read(content)[1].warnings
    assert warning in told


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("from,to\n", {"header": False}, {("from", "to"): 1}),
        ("x,y\ny,z\n", {"header": True}, {("y", "z"): 1}),
        ("a b:c d\n", {"separator": ":"}, {("a b", "c d"): 1}),
        ("a;b,c\n", {"separator": "comma"}, {("a;b", "c"): 1}),
        ("#a,b\n", {"comment": "none"}, {("#a", "b"): 1}),
        ("! a b\n#a b\n", {"comment": "!"}, {("#a", "b"): 1}),
        ("2 1\n1 2\n", {"skip": 1}, {("1", "2"): 1}),
        ("a,b,x\n", {"weight": "none"}, {("a", "b"): 1}),
        ("9,8,a,7,b\n", {"source": 3, "target": 5, "weight": 4}, {("a", "b"): 7}),
        ("km,P,Q\n4,a,b\n", {"source": "p", "target": "q", "weight": "km"}, {("a", "b"): 4}),
        ("from,to,km\na,b,4\n", {"weight": "KM"}, {("a", "b"): 4}),
        ("from,to,cc\na,b,c\n", {"target": "cc"}, {("a", "c"): 1}),
        ("1 1\n", {"bipartite": True}, {("left:1", "right:1"): 1}),
        ("graph [\n", {"format": "edge-list"}, {("[", "graph"): 1}),
    ],
)
def test_options_override_each_guess(content, options, edges):
    assert read(content, **options)[0] == edges


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "km"}, 'no column "km"'),
        ({"source": 4}, "from 1 to 2"),
        ({"source": 1, "target": "from"}, "name one column"),
        ({"separator": "->"}, "is not a separator"),
        ({"encoding": "rot13"}, "is unknown"),
        ({"duplicates": "max"}, "duplicates: 'max'"),
        ({"wieght": "3"}, "wieght"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, message):
    assert message in refusal("from,to\na,b\n", **options)


def test_people_and_things_that_share_ids_get_a_warning():
    assert "bipartite=true" in read("userId,movieId\n1,1\n1,2\n")[1].warnings[-1]


def test_konect_keeps_the_sides_of_a_bipartite_graph_apart():
    edges, _ = read("% bip unweighted\n1 1\n1 2\n")
    assert set(edges) == {("left:1", "right:1"), ("left:1", "right:2")}


def test_konect_adds_and_removes_the_edges_of_a_dynamic_graph():
    edges, report = read("% sym dynamic\n1 2 +1 5\n2 3 +1 6\n1 2 -1 7\n")
    assert edges == {("1", "2"): 0, ("2", "3"): 1}
    assert (report.edges, report.columns.time) == (1, "4")


def test_a_node_is_one_node_in_chunks_of_numbers_and_of_words(monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 60)
    chance = random.Random(0)
    ids = [*map(str, range(30)), "00", "07", "+7", "7 7", "٧", "9999999", "10000000", "x"]
    rows = [chance.sample(ids, 2) for _ in range(500)]
    content = "from,to\n" + "".join(f"{a},{b}\n" for a, b in rows)
    assert set(read(content)[0]) == {tuple(sorted(row)) for row in rows}
    assert read_batch(content)[0].names == list(dict.fromkeys(id_ for row in rows for id_ in row))


@pytest.mark.parametrize("separator", [",", "\t", " ", "::"])
def test_pyarrow_splits_a_chunk_as_the_line_by_line_reader_does(separator):
    chance, dialect, taken = random.Random(0), Dialect(separator), 0
    odd = ["", " ", "\t", '"', '""', '"a"b', ' "a"', '" a"', '"a""b"', "#", "é\u00a0", "\n", ":"]
    odd += [separator, f'"a{separator}b"', '"a\nb"', 'a"b', "\\"]
    for _ in range(300):
        cells = [chance.choice(odd if chance.random() < 0.2 else ["a", "7"]) for _ in range(6)]
        data = f"{separator.join(cells[:3])}\n{separator.join(cells[3:])}\n".encode()
        chunk = text.Chunk(1, data.count(b"\n"), data)
        if block := parse_chunk(chunk, dialect, 3, [0, 1, 2]):
            found = zip(block.lines, *(column.to_pylist() for column in block.columns), strict=True)
            rows = RowReader(dialect).rows(chunk.lines())
            assert list(found) == [(line, *row, *[""] * (3 - len(row))) for line, row in rows], data
            taken += 1
    assert taken > 75


def test_reading_ahead_in_a_thread_gives_the_same_rows_and_the_first_error(monkeypatch):
    rows = [
        f'"n{n % 97}","x\n{n % 89}",{n}' if n % 50 == 9 else f"n{n % 97},n{n % 89},{n}"
        for n in range(600)
    ]
    content = "from,to,weight\n" + "\n".join(rows)
    alone = read_batch(content)[0].names, read(content)[0]
    monkeypatch.setattr(text, "CHUNK_BYTES", 200)
    monkeypatch.setattr("eigenstream.formats.collecting.ahead.MIN_THREADED_BYTES", 0)
    assert (read_batch(content)[0].names, read(content)[0]) == alone
    assert refusal(content.replace(",5\n", ",x\n") + "\nlone").startswith("line 7: the weight")
