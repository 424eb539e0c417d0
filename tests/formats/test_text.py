"""Encodings, line ends and compression."""

import gzip

import pytest

from eigenstream.errors import TooLargeError
from eigenstream.formats.content import decoding, text
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import read_graph
from tests.support.files import read, refusal

CONTENT = "source,target\nzoë,Müller\nMüller,José\n"
EDGES = {("Müller", "zoë"): 1, ("José", "Müller"): 1}
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", [*UNICODE, "utf-32-be", "cp1252"])
def test_encoding_line_ends_and_gzip_make_no_difference(encoding, end, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 7)
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 7)
    data = CONTENT.replace("\n", end).encode(encoding)
    assert read(data)[0] == EDGES
    edges, report = read(gzip.compress(data))
    assert (edges, report.gzip) == (EDGES, True)


def test_a_guessed_code_page_gets_a_warning():
    edges, report = read("zoë,Müller\n".encode() + "Müller,José\n".encode("cp1252"))
    assert (edges, report.encoding) == (EDGES, "cp1252")
    assert report.warnings[0].startswith("Line 2 is not UTF-8")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Анна", "Борис")),
        ("shift_jis", ("佐藤", "田中")),
        ("gbk", ("北京", "广州")),
        ("euc_kr", ("부산", "서울")),
    ],
)
def test_other_code_pages_are_asked_for_and_not_guessed(encoding, names):
    data = "from,to\n{},{}\n".format(*names).encode(encoding)
    assert refusal(data).startswith("line 2: the text is not UTF-8")
    assert list(read(data, encoding=encoding)[0]) == [names]


def test_only_line_feeds_and_returns_end_a_line():
    assert list(read("a\u2028x,b\x0cy\x85z\n")[0]) == [("a\u2028x", "b\x0cy\x85z")]


def test_a_lone_surrogate_is_refused_with_its_line():
    assert refusal(b"a,b\nb,\xed\xa0\x80\n").startswith("line 2")
    assert refusal("a,b\nb,\ud800\n".encode("utf-16", "surrogatepass")).startswith("line 2")


def test_gzip_is_unpacked_only_up_to_the_limit():
    data = b"a,b\n" * 1000
    assert read_graph(gzip.compress(data), ImportOptions(), max_bytes=4000)[1].rows == 1000
    with pytest.raises(TooLargeError, match="3,999 bytes"):
        read_graph(gzip.compress(data), ImportOptions(), max_bytes=3999)


def test_joined_gzip_files_are_read_to_the_end():
    assert len(read(gzip.compress(b"a,b\n") + gzip.compress(b"b,c\n"))[0]) == 2


REFUSED = {
    "is empty": b" \n",
    "cut short": gzip.compress(CONTENT.encode())[:-9],
    "compressed": b"\x28\xb5\x2f\xfd\x00",
    "line 2: it holds a NUL": b"ann,bob\nbob,\0cy\n",
    "line 2: the line is over a megabyte": b"a,b\n" + b"c," * 1_000_000,
    "JSON": b'{"add_edges": [["a", "b"]]}',
    "web page": b"<!DOCTYPE html>\n<html><body>Not found</body></html>",
    "DOT": b"digraph G {\n a -> b\n}\n",
    "LFS": b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 12\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_no_graph_file_is_named(cause):
    assert cause in refusal(REFUSED[cause])
