"""Node ids in three arrays, which take a quarter of the memory of a list and a dictionary.

One thread writes, and any may read meanwhile. A reader can then be wrong only about the slots that
are being written, which the graph's history tells it.
"""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Ints
from eigenstream.graph.growth import with_room
from eigenstream.graph.tokens import Bytes
from eigenstream.jit import kernel

# Strings and text are turned into each other so many at a time, a few milliseconds' work.
PIECE = 1 << 15
LENGTH_BITS = 27
LENGTH_MASK = (1 << LENGTH_BITS) - 1
EMPTY, REMOVED = 0, -1
# Results do not depend on it. Not knowing it, nobody can pick ids that all collide.
_HASH_KEY = secrets.randbits(63) | 1

# Ids end to end in UTF-8, and the characters in each: 0 for a slot that is free.
Packed = tuple[Bytes, Ints]


class _Arrays(NamedTuple):
    text: Bytes  # only ever appended to
    spans: Ints  # for each slot, its id's start in the text and its length, in one word; or 0
    table: Ints  # open addressing; slots from 1


def packed(ids: Sequence[str]) -> Packed:
    text = np.frombuffer("".join(ids).encode(errors="surrogatepass"), np.uint8)
    return text, np.fromiter(map(len, ids), np.int32, len(ids))


class IdTable:
    """The id of each slot, and the slot of each id."""

    def __init__(self) -> None:
        self._arrays = _Arrays(
            np.zeros(64, np.uint8), np.zeros(16, np.int64), np.zeros(32, np.int32)
        )
        self._text_used = self._cells_used = self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def nbytes(self) -> int:
        return self._text_used + 8 * self._count + self._arrays.table.nbytes

    def find(self, ids: Iterable[str]) -> Ints:
        """The slot of each id, or −1."""
        found = [_find(*self._arrays, *packed(piece), _HASH_KEY) for piece in _pieces(ids)]
        return found[0] if len(found) == 1 else np.concatenate(found)

    def ids(self, slots: Ints) -> list[str]:
        """An empty string for a slot that is free."""
        ids: list[str] = []
        for first in range(0, len(slots), PIECE):
            piece = np.ascontiguousarray(slots[first : first + PIECE], np.int64)
            raw, lengths = _gather(*self._arrays[:2], piece)
            text = raw.tobytes().decode(errors="surrogatepass")
            ids += [text[a:b] for a, b in pairwise(accumulate(lengths.tolist(), initial=0))]
        return ids

    def add(self, slots: Ints, ids: Packed) -> None:
        """Into free slots. An id that is there already is left out."""
        text, spans, table = self._arrays
        spans = with_room(spans, int(slots.max(initial=0)) + 1)
        size = len(ids[0])
        if self._text_used + size > len(text) or 2 * (self._cells_used + len(slots)) > len(table):
            cells = 1 << (3 * (self._count + len(slots))).bit_length()
            text, spans, table, self._text_used = _rebuilt(text, spans, size, cells, _HASH_KEY)
            self._cells_used = self._count
        self._arrays = _Arrays(text, spans, table)
        self._count += _add(*self._arrays, self._text_used, slots, *ids, _HASH_KEY)
        self._text_used += size
        self._cells_used += len(slots)

    def remove(self, slots: Ints) -> None:
        _remove(*self._arrays, slots, _HASH_KEY)
        self._count -= len(slots)


def _pieces(ids: Iterable[str]) -> Iterator[list[str]]:
    rest = iter(ids)
    yield (piece := list(islice(rest, PIECE)))
    while len(piece) == PIECE:
        yield (piece := list(islice(rest, PIECE)))


@kernel
def _end(text: Bytes, start: int, characters: int) -> int:
    for _ in range(characters):
        start += 1
        while start < len(text) and text[start] >> 6 == 2:
            start += 1
    return start


@kernel
def _cell(text: Bytes, spans: Ints, table: Ints, wanted: Bytes, key: int) -> int:
    """The cell that has this id, or else the empty one at which the search for it ends."""
    bits = key
    for byte in wanted:
        bits = (bits ^ byte) * key
        bits ^= bits >> 29 & 0x7FFFFFFFF
    cell = bits & (len(table) - 1)
    while table[cell] != EMPTY:
        slot = table[cell] - 1
        span = spans[slot] if 0 <= slot < len(spans) else 0
        if span & LENGTH_MASK == len(wanted) > 0:
            start, differing = span >> LENGTH_BITS, 0
            for step in range(len(wanted)):
                differing += text[start + step] != wanted[step]
            if not differing:
                break
        cell = (cell + 1) & (len(table) - 1)
    return cell


@kernel
def _find(text: Bytes, spans: Ints, table: Ints, given: Bytes, lengths: Ints, key: int) -> Ints:
    slots, start, given = np.empty(len(lengths), np.int64), 0, given.copy()
    for place in range(len(lengths)):
        end = _end(given, start, lengths[place])
        slots[place] = max(table[_cell(text, spans, table, given[start:end], key)], 0) - 1
        start = end
    return slots


@kernel
def _gather(text: Bytes, spans: Ints, slots: Ints) -> Packed:
    found, size = np.zeros(len(slots), np.int64), 0
    for place in range(len(slots)):
        found[place] = spans[slots[place]] if 0 <= slots[place] < len(spans) else 0
        size += found[place] & LENGTH_MASK
    out, lengths, size = np.empty(size, np.uint8), np.zeros(len(slots), np.int32), 0
    for place in range(len(slots)):
        start = found[place] >> LENGTH_BITS
        for byte in text[start : start + (found[place] & LENGTH_MASK)]:
            out[size] = byte
            lengths[place] += byte >> 6 != 2
            size += 1
    return out, lengths


@kernel
def _add(
    text: Bytes,
    spans: Ints,
    table: Ints,
    used: int,
    slots: Ints,
    new: Bytes,
    lengths: Ints,
    key: int,
) -> int:
    for place in range(len(new)):
        text[used + place] = new[place]
    added, text = 0, text[: used + len(new)]
    for place in range(len(slots)):
        end = _end(text, used, lengths[place])
        cell = _cell(text, spans, table, text[used:end], key)
        if end > used and table[cell] == EMPTY:
            spans[slots[place]] = used << LENGTH_BITS | end - used
            table[cell] = slots[place] + 1
            added += 1
        used = end
    return added


@kernel
def _remove(text: Bytes, spans: Ints, table: Ints, slots: Ints, key: int) -> None:
    for slot in slots:
        start = spans[slot] >> LENGTH_BITS
        own = text[start : start + (spans[slot] & LENGTH_MASK)]
        table[_cell(text, spans, table, own, key)], spans[slot] = REMOVED, 0


@kernel
def _rebuilt(
    text: Bytes, spans: Ints, more: int, cells: int, key: int
) -> tuple[Bytes, Ints, Ints, int]:
    """New arrays without what was removed, with room for `more` bytes; and the bytes in use."""
    for span in spans:
        more += span & LENGTH_MASK
    new_text, new_spans = np.empty(2 * more, np.uint8), np.zeros(len(spans), np.int64)
    table, used = np.zeros(cells, np.int32), 0
    for slot in range(len(spans)):
        start, length = spans[slot] >> LENGTH_BITS, spans[slot] & LENGTH_MASK
        if length:
            for step in range(length):
                new_text[used + step] = text[start + step]
            table[_cell(new_text, new_spans, table, text[start : start + length], key)] = slot + 1
            new_spans[slot] = used << LENGTH_BITS | length
            used += length
    return new_text, new_spans, table, used
