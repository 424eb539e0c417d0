"""From the bytes of a JSON batch straight to columns, with no Python object for an edge.

The long passes run without the interpreter's lock, so a large body holds up no other request.
This only ever accepts or declines: what it declines, faults included, goes to `parse_batch`,
which defines the result and words the errors.
"""

import json
import re
import secrets
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import orjson

from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import Batch
from eigenstream.graph.exact_json import loads_exactly
from eigenstream.graph.offsets import parse_moves
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.time.stamps import unix_seconds
from eigenstream.graph.tokens import Bytes, count_of, scan_list
from eigenstream.jit import kernel

# New nodes join the graph in the order in which these lists name them.
KEYS = (b"add_nodes", b"add_edges", b"increment_edges", b"remove_nodes", b"remove_edges")
# Numerals and ids become Python objects this many bytes at a time, a few milliseconds' work.
PIECE_BYTES = 1 << 18
# Attributes are left to the parser, and finding their end holds the lock: here, for milliseconds.
MAX_ATTRIBUTE_BYTES = 1 << 20

_MEMBER = re.compile(rb'[ \t\r\n]*([{,])[ \t\r\n]*"([a-z_]+)"[ \t\r\n]*:')
# A string with no escapes, or a number that is far from underflow.
_TIME = re.compile(rb'[ \t\r\n]*("[ !#-\[\]-~]{1,64}"|[-0-9.]{1,32}(?:[eE][-+]?[0-9]{1,2})?)')
# An object with none inside it, and of a size that valid offsets may have.
_OFFSETS = re.compile(rb"[ \t\r\n]*(\{(?:[^\"{}]|\"(?:[^\"\\]|\\.){0,2000}+\"){0,100000}+\})")
# An object of objects.
_FLAT = rb'[^"{}]++|"(?:[^"\\]++|\\.)*+"'
_ATTRIBUTES = re.compile(rb"[ \t\r\n]*(\{(?:%b|\{(?:%b)*+\})*+\})" % (_FLAT, _FLAT))
_END = re.compile(rb"[ \t\r\n]*}[ \t\r\n]*")
# Results do not depend on it. Not knowing it, nobody can pick ids that all collide.
_HASH_KEY = secrets.randbits(63) | 1


class _List(NamedTuple):
    spans: Ints  # (ids, 2): where each id's text starts and stops
    weights: Floats
    times: Floats


_ABSENT = _List(np.empty((0, 2), np.int32), np.empty(0), np.empty(0))


def scan_batch(body: bytes, *, max_id_length: int) -> Batch | None:
    """The batch in a JSON body, or None if that is unusual or not valid."""
    text = np.frombuffer(body, np.uint8)
    found = _members(body, text, max_id_length) if len(body) < 2**31 else None
    if found is None:
        return None
    lists = [found.get(key, _ABSENT) for key in KEYS]
    numbers, lines = _number(text, np.concatenate([one.spans for one in lists]), _HASH_KEY)
    names: list[str] = []
    try:
        for piece in _pieces(lines):
            names += _names(piece)
    except (UnicodeDecodeError, orjson.JSONDecodeError):
        return None
    if b"\\" in body:  # Escapes can spell one id in several ways.
        index: dict[str, int] = {}
        merged = np.array([index.setdefault(name, len(index)) for name in names], np.int32)
        names, numbers = list(index), merged[numbers]
    ends, start = [], 0
    for one in lists:
        ends.append(numbers[start : (start := start + len(one.spans))])
    batch = Batch(
        names,
        add_nodes=ends[0],
        add_edges=ends[1].reshape(-1, 2),
        add_weights=lists[1].weights,
        increment_edges=ends[2].reshape(-1, 2),
        increment_weights=lists[2].weights,
        remove_nodes=ends[3],
        remove_edges=ends[4].reshape(-1, 2),
        add_times=lists[1].times,
        increment_times=lists[2].times,
        remove_times=lists[4].times,
        time=found.get(b"time"),
        offsets=found.get(b"offsets"),
    )
    return batch.with_attributes(found[b"set_attributes"]) if b"set_attributes" in found else batch


def _members(body: bytes, text: Bytes, max_id_length: int) -> dict[bytes, Any] | None:
    found: dict[bytes, Any] = {}
    place, most_ids = 0, count_of(text, ord(",")) + 1
    while member := _MEMBER.match(body, place):
        key = member[2]
        if member[1] != (b"," if found else b"{") or key in found:
            return None
        try:
            if key in KEYS:
                of_edges = key.endswith(b"edges")
                place, found[key] = _list(text, member.end(), of_edges, most_ids, max_id_length)
            elif key == b"time" and (time := _TIME.match(body, member.end())):
                place, found[key] = time.end(), unix_seconds(orjson.loads(time[1]))
            elif key == b"offsets" and (moves := _OFFSETS.match(body, member.end())):
                place, found[key] = moves.end(), parse_moves(loads_exactly(moves[1]))
            elif key == b"set_attributes" and (
                given := _ATTRIBUTES.match(body, member.end(), member.end() + MAX_ATTRIBUTE_BYTES)
            ):
                part = {"set_attributes": loads_exactly(given[1])}
                place, found[key] = given.end(), parse_batch(part, max_id_length=max_id_length)
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError, InvalidInputError):
            return None
        if found.get(key) is None:
            return None
    return found if found and _END.fullmatch(body, place) else None


def _list(
    text: Bytes, start: int, of_edges: bool, most_ids: int, max_id_length: int
) -> tuple[int, _List | None]:
    """Where a list ends, and what it holds."""
    end, spans, cells, numerals = scan_list(text, start, of_edges, most_ids, max_id_length)
    if end < 0:
        return end, None
    weights, times = np.ones(len(spans) // 2 if of_edges else 0), np.empty(0)
    if len(cells):
        numbers, done = np.empty(len(cells)), 0
        for piece in _pieces(numerals):
            values = orjson.loads(b"[%b]" % piece.replace(b"\n", b","))
            numbers[done : (done := done + len(values))] = values
        if (is_time := cells & 1 == 1).any():
            times = np.full(len(weights), np.nan)
            times[cells[is_time] >> 1] = numbers[is_time]
            cells, numbers = cells[~is_time], numbers[~is_time]
        weights[cells >> 1] = numbers
    return end, _List(spans, weights, times)


def _pieces(lines: Bytes) -> Iterator[bytes]:
    """Whole lines, many at a time, without the last one's end."""
    rest = b""
    for start in range(0, len(lines), PIECE_BYTES):
        piece, _, rest = (rest + lines[start : start + PIECE_BYTES].tobytes()).rpartition(b"\n")
        if piece:
            yield piece


def _names(lines: bytes) -> list[str]:
    if b"\\" in lines:
        return list(orjson.loads(b'["%b"]' % lines.replace(b"\n", b'","')))
    return lines.decode().split("\n")


@kernel
def _number(text: Bytes, spans: Ints, key: int) -> tuple[Ints, Bytes]:
    """Each id's number by first appearance, and the distinct ids, one on each line."""
    numbers, lines = np.empty(len(spans), np.int32), np.empty(len(text), np.uint8)
    hashes, offsets = np.empty(len(spans) + 1, np.int64), np.zeros(len(spans) + 2, np.int32)
    table, count = np.zeros(256, np.int32), 0  # open addressing; numbers from 1
    for token in range(len(spans)):
        if 4 * count > len(table):
            table = np.zeros(4 * len(table), np.int32)
            for known in range(1, count + 1):
                cell = hashes[known] & (len(table) - 1)
                while table[cell]:
                    cell = (cell + 1) & (len(table) - 1)
                table[cell] = known
        start, length = spans[token, 0], spans[token, 1] - spans[token, 0]
        bits, free = key, offsets[count + 1]
        for step in range(length):
            lines[free + step] = text[start + step]
            bits = (bits ^ text[start + step]) * key
            bits ^= bits >> 29 & 0x7FFFFFFFF
        cell = bits & (len(table) - 1)
        while table[cell]:
            other = table[cell]
            if hashes[other] == bits and offsets[other + 1] - offsets[other] == length + 1:
                differing = 0
                for step in range(length):
                    differing += lines[offsets[other] + step] != lines[free + step]
                if not differing:
                    break
            cell = (cell + 1) & (len(table) - 1)
        if not table[cell]:
            count += 1
            table[cell], hashes[count] = count, bits
            lines[free + length], offsets[count + 1] = ord("\n"), free + length + 1
        numbers[token] = table[cell] - 1
    return numbers, lines[: offsets[count + 1]]
