"""A graph's keys, and the Lua scripts that change them atomically."""

import hashlib
from importlib import resources
from typing import NamedTuple, Self

from eigenstream.storage.faults import FORMAT

PREFIX = "eigenstream"


class Keys(NamedTuple):
    """Every script gets all of these, in this order. The braces keep them on one cluster node."""

    head: str
    log: str
    checkpoint: str
    staging: str
    history: str
    replies: str
    reply_order: str
    clusterings: str
    turns: str

    @classmethod
    def of(cls, graph_id: str) -> Self:
        return cls(*(f"{PREFIX}:{{{graph_id}}}:{name}" for name in cls._fields))


class Script(NamedTuple):
    source: str
    sha: str


def load_script(name: str) -> Script:
    """The script, after the names of the keys and the functions that scripts share."""
    folder = resources.files(__package__) / "lua"
    source = "\n".join(
        [
            f"local FORMAT = {FORMAT}",
            f"local {', '.join(Keys._fields)} = unpack(KEYS)",
            (folder / "shared.lua").read_text(encoding="utf-8"),
            (folder / f"{name}.lua").read_text(encoding="utf-8"),
        ]
    )
    return Script(source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest())
