"""The leading eigenpairs of changing graphs, kept current.

`Client` and `AsyncClient` talk to a server, and `Tracker` needs none. Each is loaded on first use.
"""

import importlib
from typing import TYPE_CHECKING

from eigenstream.errors import EigenstreamError

if TYPE_CHECKING:
    from eigenstream.client import AsyncClient, Client
    from eigenstream.library import Tracker

    __version__: str

__all__ = ["AsyncClient", "Client", "EigenstreamError", "Tracker"]

_HOMES = {
    "AsyncClient": "eigenstream.client",
    "Client": "eigenstream.client",
    "Tracker": "eigenstream.library",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name in _HOMES:
            return getattr(importlib.import_module(_HOMES[name]), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
