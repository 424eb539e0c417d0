"""From the bytes of a plain JSON batch straight to columns, with no Python object for an edge.

Plain means edges as lists, and ids without escapes. This only ever accepts or declines: what it
declines, faults included, goes to `parse_batch`, which defines the result and words the errors.
"""

import re
import secrets
from typing import NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.batch import Batch
from eigenstream.jit import kernel

Bytes = NDArray[np.uint8]

# New nodes join the graph in the order in which these lists name them.
KEYS = (b"add_nodes", b"add_edges", b"increment_edges", b"remove_nodes", b"remove_edges")
# A number of at most this length, with at most two digits of exponent, is far from underflow.
MAX_WEIGHT_LENGTH = 32

_MEMBER = re.compile(rb'[ \t\r\n]*([{,])[ \t\r\n]*"([a-z_]+)"[ \t\r\n]*:')
_END = re.compile(rb"[ \t\r\n]*}[ \t\r\n]*")
_LONG_EXPONENT = re.compile(rb"[eE][-+]?[0-9]{3}")
_OPEN, _CLOSE, _COMMA, _QUOTE, _BACKSLASH, _MINUS, _ZERO, _NINE, _SPACE = b'[],"\\-09 '
_NUMBER_SIGNS = tuple(b"-+.eE")
_BLANKS = tuple(b" \t\r\n")
# Results do not depend on it. Not knowing it, nobody can pick ids that all collide.
_HASH_KEY = secrets.randbits(63) | 1


class _List(NamedTuple):
    spans: Ints  # (ids, 2): where each id's text starts and stops
    weights: Floats


_ABSENT = _List(np.empty((0, 2), np.int32), np.empty(0))


def scan_batch(body: bytes, *, max_id_length: int) -> Batch | None:
    """The batch in a JSON body, or None if that is not plain or not valid."""
    text = np.frombuffer(body, np.uint8)
    found = _members(body, text, max_id_length) if len(body) < 2**31 else None
    if found is None:
        return None
    lists = [found.get(key, _ABSENT) for key in KEYS]
    numbers, lines = _number(text, np.concatenate([one.spans for one in lists]), _HASH_KEY)
    try:
        names = lines.tobytes().decode().split("\n")[:-1]
    except UnicodeDecodeError:
        return None
    ends, start = [], 0
    for one in lists:
        ends.append(numbers[start : (start := start + len(one.spans))])
    return Batch(
        names,
        add_nodes=ends[0],
        add_edges=ends[1].reshape(-1, 2),
        add_weights=lists[1].weights,
        increment_edges=ends[2].reshape(-1, 2),
        increment_weights=lists[2].weights,
        remove_nodes=ends[3],
        remove_edges=ends[4].reshape(-1, 2),
    )


def _members(body: bytes, text: Bytes, max_id_length: int) -> dict[bytes, _List] | None:
    found: dict[bytes, _List] = {}
    place, most_ids = 0, body.count(b",") + 1
    while member := _MEMBER.match(body, place):
        key = member[2]
        if member[1] != (b"," if found else b"{") or key not in KEYS or key in found:
            return None
        of_edges = key.endswith(b"edges")
        place, spans, weighted, numerals = _list(
            text, member.end(), of_edges, most_ids, max_id_length
        )
        if place < 0:
            return None
        weights = np.ones(len(spans) // 2 if of_edges else 0)
        if len(weighted):
            numbers = b"[%b]" % numerals[:-1].tobytes()
            if b"e" in numbers.lower() and _LONG_EXPONENT.search(numbers):
                return None
            try:
                weights[weighted] = orjson.loads(numbers)
            except orjson.JSONDecodeError:
                return None
        found[key] = _List(spans, weights)
    return found if found and _END.fullmatch(body, place) else None


@kernel
def _list(
    text: Bytes, place: int, of_edges: bool, most_ids: int, max_id_length: int
) -> tuple[int, Ints, Ints, Bytes]:
    """Where a list ends, or −1; its ids' spans; the edges with a weight, and those weights."""
    spans, weighted = np.empty((most_ids, 2), np.int32), np.empty(most_ids, np.int32)
    numerals = np.empty(len(text), np.uint8)
    ids = weights = written = 0
    depth, id_depth, field = 0, 2 if of_edges else 1, 0
    last = _COMMA  # the last of "[", ",", or a value's end, which counts as "]"
    while place < len(text):
        byte, start = text[place], place
        place += 1
        if byte in _BLANKS:
            continue
        if byte == _CLOSE:
            if last == _COMMA or (depth == 2 and field == 0):
                break
            depth, last = depth - 1, _CLOSE
            if depth == 0:
                return place, spans[:ids], weighted[:weights], numerals[:written]
        elif (byte == _COMMA) != (last == _CLOSE):
            break
        elif byte == _COMMA:
            field, last = field + (depth == 2), _COMMA
        elif depth < id_depth:
            if byte != _OPEN:
                break
            depth, field, last = depth + 1, 0, _OPEN
        elif field < 2:
            place, quoted = _past_id(text, start), byte == _QUOTE
            if not 0 < place - start - 2 * quoted <= max_id_length:
                break
            spans[ids, 0], spans[ids, 1] = start + quoted, place - quoted
            ids, last = ids + 1, _CLOSE
        else:
            place = start
            while place < len(text) and (
                _ZERO <= text[place] <= _NINE or text[place] in _NUMBER_SIGNS
            ):
                numerals[written] = text[place]
                place, written = place + 1, written + 1
            if field > 2 or not 0 < place - start <= MAX_WEIGHT_LENGTH:
                break
            numerals[written], weighted[weights] = _COMMA, ids // 2 - 1
            written, weights, last = written + 1, weights + 1, _CLOSE
    return -1, spans[:0], weighted[:0], numerals[:0]


@kernel
def _past_id(text: Bytes, start: int) -> int:
    """The end of a string with no escapes, or of an integer as Python writes it; else `start`."""
    if text[start] == _QUOTE:
        for place in range(start + 1, len(text)):
            if text[place] == _QUOTE:
                return place + 1
            if text[place] == _BACKSLASH or text[place] < _SPACE:
                break
        return start
    place = first = start + (text[start] == _MINUS)
    while place < len(text) and _ZERO <= text[place] <= _NINE:
        place += 1
    return start if place == first or (text[first] == _ZERO and place > start + 1) else place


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
