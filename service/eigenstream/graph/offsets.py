"""How far a graph has read each of its sources. A batch moves them along with its changes."""

import numbers
from collections.abc import Mapping
from typing import TypeAlias

from eigenstream.errors import ConflictError, InvalidInputError

# A graph's offsets are written with each of its commits, so they must stay small.
MAX_SOURCES = 1024
MAX_NAME_LENGTH = 320  # Kafka's longest topic, with a partition
MAX_OFFSET_LENGTH = 128
_FORM = 'Give each source with its [from, to], such as {"edges/0": [120, 180]}.'

Offset: TypeAlias = int | str
Offsets: TypeAlias = Mapping[str, Offset]
# For each source, where a batch starts and where it ends. None: the graph has no such source.
Moves: TypeAlias = Mapping[str, tuple[Offset | None, Offset | None]]


class OffsetMismatchError(ConflictError):
    """The batch does not start where the graph stands."""

    code = "offset_mismatch"


def parse_moves(value: object) -> Moves | None:
    """Check the `offsets` of a batch."""
    if value is None:
        return None
    if not isinstance(value, Mapping):
        raise _invalid(f"this is not an object. {_FORM}")
    _check_count(len(value))
    moves = {}
    for name, move in value.items():
        if not _is_text(name, MAX_NAME_LENGTH):
            raise _invalid(
                f"{name!a:.60} is not a source's name. "
                f"Give 1 to {MAX_NAME_LENGTH} printable characters."
            )
        if not isinstance(move, list | tuple) or len(move) != 2:
            raise _invalid(f"the move of {name!a:.60} is not a pair. {_FORM}")
        moves[name] = _offset(name, move[0]), _offset(name, move[1])
    return moves or None


def moved(offsets: Offsets, moves: Moves) -> Offsets:
    """The offsets after a batch. Those given are left as they are."""
    after = dict(offsets)
    for name, (start, end) in moves.items():
        if (current := offsets.get(name)) != start:
            raise OffsetMismatchError(
                f"offsets: the batch starts {name!r} at {_shown(start)}, but the graph stands at "
                f"{_shown(current)}. Nothing was changed. Read on from the graph's offsets."
            )
        if end is None:
            after.pop(name, None)
        else:
            after[name] = end
    _check_count(len(after))
    return after


def stored_offsets(value: Offsets) -> Offsets:
    """Those of a snapshot, which get the checks of a batch."""
    return moved({}, parse_moves({name: (None, end) for name, end in value.items()}) or {})


def _offset(name: str, value: object) -> Offset | None:
    if value is None:
        return None
    if _is_text(value, MAX_OFFSET_LENGTH):
        return str(value)
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if is_whole and 0 <= (number := int(value)) < 2**63:  # type: ignore[call-overload]
        return int(number)
    raise _invalid(
        f"an offset of {name!a:.60} is not valid. Give a whole number from 0 to 2^63 - 1, "
        f"a string of 1 to {MAX_OFFSET_LENGTH} printable characters, or null."
    )


def _is_text(value: object, most: int) -> bool:
    return isinstance(value, str) and 0 < len(value) <= most and value.isprintable()


def _check_count(sources: int) -> None:
    if sources > MAX_SOURCES:
        raise _invalid(
            f"the graph would have over {MAX_SOURCES:,} sources. "
            "Forget one that is no longer read, by moving it to null."
        )


def _shown(offset: Offset | None) -> str:
    return "null" if offset is None else f'"{offset}"' if isinstance(offset, str) else str(offset)


def _invalid(detail: str) -> InvalidInputError:
    return InvalidInputError(f"offsets: {detail}", code="invalid_offsets")
