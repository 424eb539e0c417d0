"""Errors about a file."""

from eigenstream.errors import InvalidInputError

# Enough of a value to find it by.
SHOWN_LENGTH = 60


class NoRowsError(InvalidInputError):
    """A table has no rows, which is no fault in one part of many."""

    code = "invalid_file"


def broken(line: int | None, detail: str) -> InvalidInputError:
    """The file cannot be read, at this line or as a whole."""
    return InvalidInputError(_at(line, detail), code="invalid_file")


def ambiguous(line: int | None, detail: str) -> InvalidInputError:
    """The file can be read in more than one way, and an option must choose."""
    return InvalidInputError(_at(line, detail), code="ambiguous_file")


def bad_option(detail: str) -> InvalidInputError:
    """An option does not fit the file."""
    return InvalidInputError(detail, code="invalid_option")


def shown(value: str) -> str:
    """A value in quotes, cut short and with nothing unprintable."""
    cut = value[:SHOWN_LENGTH] + ("…" if len(value) > SHOWN_LENGTH else "")
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in cut) + '"'


def _at(line: int | None, detail: str) -> str:
    return detail if line is None else f"line {line}: {detail}"
