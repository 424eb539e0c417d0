"""Compiled passes over the text of a JSON list of nodes or edges.

A function that steps over something returns the place after it, or `DECLINED`.
"""

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Ints
from eigenstream.jit import kernel

Bytes = NDArray[np.uint8]

DECLINED = -1
# A number of at most this length, with at most two digits of exponent, is far from underflow.
MAX_NUMBER_LENGTH = 32
MAX_EXPONENT_DIGITS = 2

# An edge's fields: under these keys in an object, and in this order in a list, which has no time.
_SOURCE, _TARGET, _WEIGHT, _TIME = range(4)
_KEYS = np.frombuffer(b'"source""target""weight""time"  ', np.uint8).reshape(4, -1)
_KEY_LENGTHS = (8, 8, 8, 6)

_OPEN, _CLOSE, _OPEN_OBJECT, _CLOSE_OBJECT, _COMMA, _COLON, _QUOTE, _BACKSLASH = b'[]{},:"\\'
_MINUS, _ZERO, _NINE, _SPACE, _LINE_END = b"-09 \n"
_SIGNS, _EXPONENTS, _BLANKS = tuple(b"-+."), tuple(b"eE"), tuple(b" \t\r\n")


@kernel
def count_of(text: Bytes, byte: int) -> int:
    count = 0
    for place in range(len(text)):
        count += text[place] == byte
    return count


@kernel
def scan_list(
    text: Bytes, place: int, of_edges: bool, most_ids: int, max_id_length: int
) -> tuple[int, Ints, Ints, Bytes]:
    """Where a list ends; its ids' spans; the cells of its numbers; and those numbers, as lines.

    Edge e's weight has the cell 2e, and its time the cell 2e + 1.
    """
    spans, cells = np.empty((most_ids + 2, 2), np.int32), np.empty(most_ids, np.int32)
    numerals = np.empty(len(text), np.uint8)
    declined = DECLINED, spans[:0], cells[:0], numerals[:0]
    ids = numbers = written = 0

    def peek(place: int) -> tuple[int, int]:
        """The next place that is not blank, and its byte; 0 at the end of the text."""
        while place < len(text) and text[place] in _BLANKS:
            place += 1
        return place, text[place] if place < len(text) else 0

    def take_id(start: int, row: int) -> int:
        end = _past_id(text, start)
        quoted = end > start and text[start] == _QUOTE
        spans[row, 0], spans[row, 1] = start + quoted, end - quoted
        return end if 0 < end - start - 2 * quoted <= max_id_length else DECLINED

    place, byte = peek(place)
    if byte != _OPEN:
        return declined
    place, byte = peek(place + 1)
    more = byte != _CLOSE
    while more:
        if not of_edges:
            place, ids = take_id(place, ids), ids + 1
        elif byte in (_OPEN, _OPEN_OBJECT):
            keyed, field, seen = byte == _OPEN_OBJECT, -1, 0
            while not seen or byte == _COMMA:
                place, field = peek(place + 1)[0], field + 1
                if keyed:
                    field = _field_named(text, place)
                    place, byte = peek(place + _KEY_LENGTHS[field])
                    if byte != _COLON:
                        return declined
                    place = peek(place + 1)[0]
                if not 0 <= field <= (_TIME if keyed else _WEIGHT) or seen & 1 << field:
                    return declined
                start, seen = place, seen | 1 << field
                place = (
                    _past_number(text, start) if field >= _WEIGHT else take_id(start, ids + field)
                )
                if place == DECLINED:
                    return declined
                if field >= _WEIGHT:
                    for step in range(place - start):
                        numerals[written + step] = text[start + step]
                    written += place - start + 1
                    numerals[written - 1], cells[numbers] = _LINE_END, ids + field - _WEIGHT
                    numbers += 1
                place, byte = peek(place)
            has_ends = seen & 1 << _SOURCE and seen & 1 << _TARGET
            if not has_ends or byte != (_CLOSE_OBJECT if keyed else _CLOSE):
                return declined
            place, ids = place + 1, ids + 2
        else:
            return declined
        if place == DECLINED:
            return declined
        place, byte = peek(place)
        more = byte == _COMMA
        if more:
            place, byte = peek(place + 1)
    if byte != _CLOSE:
        return declined
    return place + 1, spans[:ids], cells[:numbers], numerals[:written]


@kernel
def _field_named(text: Bytes, start: int) -> int:
    """The field whose key starts here."""
    if start + _KEYS.shape[1] <= len(text):
        for field in range(len(_KEYS)):
            differing = 0
            for step in range(_KEY_LENGTHS[field]):
                differing += text[start + step] != _KEYS[field, step]
            if not differing:
                return field
    return DECLINED


@kernel
def _past_id(text: Bytes, start: int) -> int:
    """A string, whose escapes are checked later, or an integer as Python writes it."""
    if start >= len(text):
        return DECLINED
    if text[start] == _QUOTE:
        escaped = False
        for place in range(start + 1, len(text)):
            if text[place] < _SPACE:
                break
            if text[place] == _QUOTE and not escaped:
                return place + 1
            escaped = text[place] == _BACKSLASH and not escaped
        return DECLINED
    place = first = start + (text[start] == _MINUS)
    while place < len(text) and _ZERO <= text[place] <= _NINE:
        place += 1
    return DECLINED if place == first or (text[first] == _ZERO and place > start + 1) else place


@kernel
def _past_number(text: Bytes, start: int) -> int:
    """The characters of a number, whose order is checked later."""
    place, in_exponent, exponent_digits = start, False, 0
    while place < len(text):
        if _ZERO <= text[place] <= _NINE:
            exponent_digits += in_exponent
        elif text[place] in _EXPONENTS:
            in_exponent = True
        elif text[place] not in _SIGNS:
            break
        place += 1
    usual = 0 < place - start <= MAX_NUMBER_LENGTH and exponent_digits <= MAX_EXPONENT_DIGITS
    return place if usual else DECLINED
