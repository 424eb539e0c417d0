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
    folder = resources.files(__package__) / "lua"
    source = "\n".join(
        [
            f"local FORMAT = {FORMAT}",
            f"local {', '.join(Keys._fields)} = unpack(KEYS)",
            (folder / "shared.lua").read_text(encoding="utf-8"),
            "local function main()",
            (folder / f"{name}.lua").read_text(encoding="utf-8"),
            "end return cjson.encode(main())",
        ]
    )
    return Script(source, hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest())
