"""Ids that a person would take for one."""

import re
import unicodedata

from eigenstream.errors import InvalidInputError
from eigenstream.formats.faults import broken, shown

# A long number that has been through a float, as a spreadsheet or Python prints it.
_ROUNDED = re.compile(r"(?m)^\d(\.\d+)?[eE]\+[12]\d$")


def refuse_rounded_ids(names: list[str]) -> None:
    """Refuse ids that were stored as floats too large to tell them apart."""
    if rounded := _ROUNDED.search("\n".join(names)):
        raise rounded_id(rounded[0])


def rounded_id(name: str) -> InvalidInputError:
    return broken(
        None,
        f"The id {shown(name)} is stored as a float, which has lost its last digits. "
        "Store long ids as text, or as 64-bit integers.",
    )


def lookalikes(names: list[str]) -> list[str]:
    """Ids are kept as typed, so say when two differ only in case, in Unicode form or by `.0`."""
    joined = "\n".join(names)
    if "+" in joined and (rounded := _ROUNDED.search(joined)):
        return [
            f"The id {shown(rounded[0])} looks like a long number that was rounded, which may "
            "have merged nodes. Export such ids as text."
        ]
    if joined.isascii() and joined == joined.lower() and not (" " in joined or ".0" in joined):
        return []
    plain: dict[str, str] = {}
    for name in names:
        key = (name if name.isascii() else unicodedata.normalize("NFKC", name)).casefold().strip()
        key = key.removesuffix(".0")
        if key != name and plain.setdefault(key, name) != name:
            return [_two_nodes(plain[key], name)]
    twin = next((name for name in names if name in plain), None) if plain else None
    return [] if twin is None else [_two_nodes(twin, plain[twin])]


def _two_nodes(first: str, second: str) -> str:
    return (
        f"The ids {shown(first)} and {shown(second)} are stored differently, so they are two "
        "nodes. If they are one, write them alike."
    )
