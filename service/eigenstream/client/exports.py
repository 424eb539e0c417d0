"""What a client can save to a file, and the request for each."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

from eigenstream.client.queries import request_for
from eigenstream.errors import InvalidInputError
from eigenstream.formats.export import FileFormat
from eigenstream.formats.rows import RowFormat
from eigenstream.graph.attributes.where import parse_where
from eigenstream.inputs import known_ids

# Each is the last part of its route.
Export: TypeAlias = Literal[
    "embedding",
    "clusters",
    "predictions",
    "nodes",
    "edges",
    "recommendations",
    "similar-nodes",
    "snapshot",
]
_ID_LISTS = ("node", "for_nodes", "linked_to", "exclude", "among")


def export_request(
    what: Export, path: str | os.PathLike[str], query: dict[str, Any]
) -> dict[str, Any]:
    """The format follows the file's name. The server checks the other parameters."""
    if what not in get_args(Export):
        raise InvalidInputError(f"what: {what!r:.60} is not {_one_of(get_args(Export))}.")
    query = {name: value for name, value in query.items() if value is not None}
    if what == "snapshot":
        return {"method": "GET", "query": query}
    formats = get_args(
        FileFormat if what in ("embedding", "clusters", "predictions") else RowFormat
    )
    if query.setdefault("format", Path(path).suffix.lower().removeprefix(".")) not in formats:
        endings = _one_of([f".{name}" for name in sorted(formats, key="csv".__eq__)])
        raise InvalidInputError(f"{path} names no format for the {what}. End it in {endings}.")
    if "nodes" in query and "node" not in query:  # as the other methods call it
        query["node"] = query.pop("nodes")
    for name in query.keys() & _ID_LISTS:
        is_one = isinstance(ids := query[name], str) or not isinstance(ids, Iterable)
        query[name] = known_ids([ids] if is_one else ids)
    if "where" in query:
        query["where"] = parse_where(query["where"])
    return request_for(query)


def _one_of(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}"
