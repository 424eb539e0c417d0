"""A graph's keys, and the Lua scripts that change them atomically."""

import hashlib
from importlib import resources
from typing import NamedTuple, Self

from eigenstream.storage.faults import FORMAT

PREFIX = "eigenstream"


class Keys(NamedTuple):
    """All that a graph owns. The braces keep it on one cluster node.

    Every script knows each key by its name here. One that is added goes when the graph is deleted
    or replaced, with no further code.
    """

    head: str
    log: str
    checkpoint: str
    staging: str
    history: str
    replies: str
    reply_order: str
    clusterings: str
    turns: str
    pins: str
    pin_staging: str
    events: str

    @classmethod
    def of(cls, graph_id: str) -> Self:
        return cls(*(f"{PREFIX}:{{{graph_id}}}:{name}" for name in cls._fields))


class Script(NamedTuple):
    source: str
    sha: str


def load_script(name: str) -> Script:
    """The file `lua/{name}.lua`, as a function that follows `lua/shared.lua`.

    It finds its named arguments in the table `args`, and any binary one in `payload`. What it
    returns is sent as JSON.
    """
    return _script(
        f"local FORMAT = {FORMAT}",
        f"local {', '.join(Keys._fields)} = unpack(KEYS)",
        _lua("shared"),
        "local function main()",
        _lua(name),
        "end return cjson.encode(main())",
    )


def bare_script(name: str) -> Script:
    """The file as it is, for a script that concerns no graph."""
    return _script(_lua(name))


def _lua(name: str) -> str:
    return (resources.files(__package__) / "lua" / f"{name}.lua").read_text(encoding="utf-8")


def _script(*parts: str) -> Script:
    source = "\n".join(parts)
    return Script(source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest())
