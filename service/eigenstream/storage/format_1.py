"""The records that format 1 stored by position, each given the names that it has in format 2.

Format 1 has a JSON list where format 2 has an object, so both can stand side by side in one graph.
"""

from typing import Any

_COLUMNS = (
    *("remove_nodes", "remove_edges", "add_nodes"),
    *("add_edges", "add_weights", "increment_edges", "increment_weights"),
)


def named_batch(record: Any) -> Any:
    if not isinstance(record, list):
        return record
    names, lengths = record
    return {"names": names, "columns": {c: n for c, n in zip(_COLUMNS, lengths, strict=True) if n}}


def named_labels(record: Any) -> Any:
    return _named(record, "position", "token", "n_clusters", "dtype")


def named_reply(record: Any) -> Any:
    return _named(record, "digest", "result")


def _named(record: Any, *names: str) -> Any:
    return dict(zip(names, record, strict=True)) if isinstance(record, list) else record
