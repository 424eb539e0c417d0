"""What a decoder may produce. The child process loads this, so it imports nothing heavy."""

from typing import NamedTuple

# The exit statuses of the child.
TOO_MANY_BYTES, TOO_MANY_ROWS, OUT_OF_MEMORY, DAMAGED = 3, 4, 5, 6
# From here on, a float64 cannot tell an integer from the next.
MAX_EXACT_FLOAT = 2.0**53
# What a spreadsheet shows for a formula that failed.
ERROR_VALUE = r"#(?:N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC)!)"
# Stands between the Parquet files that make up one table.
BETWEEN_PARTS = b"\0eigenstream: the next part\0"


class OverLimitError(Exception):
    """Its argument is `TOO_MANY_BYTES` or `TOO_MANY_ROWS`."""


class Limits(NamedTuple):
    """The most that a file may hold once it is decoded."""

    max_bytes: int
    max_rows: int

    def check(self, size: int, rows: int = 0) -> None:
        """Stop if there is more than that."""
        if rows > self.max_rows:
            raise OverLimitError(TOO_MANY_ROWS)
        if size > self.max_bytes:
            raise OverLimitError(TOO_MANY_BYTES)
