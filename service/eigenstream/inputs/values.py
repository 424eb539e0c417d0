"""Single nodes and weights, in the forms that JSON holds. What has none is left for the parser."""

import inspect
import math
import numbers
import warnings
from collections.abc import Hashable, Iterable
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from eigenstream.errors import InputWarning, InvalidInputError
from eigenstream.graph.parse import node_id

# A string or an integer, or a node of a NetworkX graph, such as a tuple.
Node: TypeAlias = Hashable
Nodes: TypeAlias = Iterable[Node]

# These are ids already, or are more likely a slip than a node: 1.0 for 1, None for a gap.
_NEVER_RENAMED = (str, bytes, numbers.Number, np.generic, type(None))


def plain_node(node: Any, *, known: bool) -> Any:
    """A node under the name that loading a NetworkX graph gives it.

    A new node may be a tuple or a frozen set. One that the graph should have `known` may be any
    object, since a slip there cannot add a node.
    """
    if type(node) in (int, str):
        return node
    if isinstance(node, _NEVER_RENAMED) or not (known or isinstance(node, tuple | frozenset)):
        return node
    try:
        hash(node)
    except TypeError:
        return node
    return str(node)


def plain_weight(weight: Any) -> Any:
    """Any kind of real number as a float. One too small for that stays apart from 0."""
    if type(weight) is float or not isinstance(weight, numbers.Real | Decimal | np.bool_):
        return weight
    try:
        value = float(weight)
    except (OverflowError, ValueError):
        return math.inf
    return math.copysign(math.ulp(0), value) if value == 0 and weight != 0 else value


def node_list(nodes: Any, key: str, *, known: bool) -> list[Any]:
    """Some nodes as a list. A lone string is refused, as it would be taken letter by letter."""
    view = class_in("networkx", nodes) or ""
    if view == "NodeDataView":
        nodes = [item if nodes._data is False else item[0] for item in nodes]
    elif view.endswith(("DegreeView", "EdgeView", "EdgeDataView")):
        raise InvalidInputError(f"{key}: a {view} is not a list of nodes. Give graph.nodes.")
    elif isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
        raise InvalidInputError(f"{key}: {nodes!r:.60} is not a list of nodes. Put it in a list.")
    return [plain_node(node, known=known or bool(view)) for node in listed(nodes)]


def known_id(node: Node) -> str:
    """The id of a node that a read asks for."""
    return node_id(plain_node(node, known=True))


def known_ids(nodes: Nodes | None) -> list[str] | None:
    """The ids of the nodes that a read asks for, or None for all."""
    return None if nodes is None else list(map(node_id, node_list(nodes, "nodes", known=True)))


def listed(values: Any) -> list[Any]:
    """An array, a column of any data frame or another iterable, as Python's own values."""
    for method in ("to_list", "tolist", "to_pylist"):
        if hasattr(values, method):
            return list(getattr(values, method)())
    return list(values)


def texts(values: Any) -> list[str]:
    """The same as a CSV would hold them, but that a period is its start."""
    return [str(value) if type(value) in (str, int) else _text(value) for value in listed(values)]


def _text(value: Any) -> str:
    text = str(getattr(value, "start_time", int(value) if type(value) is bool else value))
    return "" if text in ("None", "nan", "<NA>", "NaT") else text.removesuffix(".0")


def class_in(package: str, value: object) -> str | None:
    """The name of the value's class, or of its nearest base, that this package defines."""
    kinds = type(value).__mro__
    return next((kind.__name__ for kind in kinds if _package_of(kind.__module__) == package), None)


def warn(message: str) -> None:
    """Warn at the caller's own line, however deep in this package the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and _package_of(frame.f_globals.get("__name__", "")) == "eigenstream":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def warn_of_weights(what: str, name: str) -> None:
    warn(
        f"The {what} {name!r:.60} is ignored, so every edge has the weight 1. "
        f"Pass weight={name!r:.60} to use it, or weight=None to do without."
    )


def _package_of(module: str) -> str:
    return module.partition(".")[0]
