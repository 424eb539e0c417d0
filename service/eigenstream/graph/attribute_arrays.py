"""A graph's attributes as arrays. The names here are part of the storage format."""

import numpy as np
import orjson

from eigenstream.arrays import Arrays
from eigenstream.errors import InvalidInputError
from eigenstream.graph.attributes.columns import REAL, WHOLE, Attributes, Column, renumbered
from eigenstream.graph.attributes.dictionary import Dictionary
from eigenstream.graph.attributes.values import (
    MAX_ATTRIBUTES,
    MAX_WHOLE_NUMBER,
    attribute_name,
    attribute_value,
)
from eigenstream.graph.graph import Graph
from eigenstream.graph.views import GraphView

# The names in order, as JSON. Column i has `attribute_i_codes`, `_words` (JSON) and any `_numbers`.
NAMES = "attribute_names"


def export_attributes(graph: GraphView) -> Arrays:
    """Only what nodes have now: no word or number that has been replaced."""
    attributes = graph.attributes
    arrays: Arrays = {}
    for index, column in enumerate(attributes.columns.values()):
        codes, numbers = attributes.cells(column, None)
        used = np.unique(codes[codes > 0])
        words = list(map(column.dictionary.words.__getitem__, used.tolist()))
        arrays[f"attribute_{index}_codes"] = renumbered(codes, used)
        arrays[f"attribute_{index}_words"] = np.frombuffer(orjson.dumps(words), np.uint8)
        if numbers is not None:
            arrays[f"attribute_{index}_numbers"] = numbers[codes < 0]
    if arrays:
        arrays[NAMES] = np.frombuffer(orjson.dumps(list(attributes.columns)), np.uint8)
    return arrays


def restore_attributes(graph: Graph, arrays: Arrays) -> None:
    """For a graph that has its members. Raises ValueError if the arrays do not fit them."""
    if NAMES not in arrays:
        return
    try:
        names = list(map(attribute_name, orjson.loads(arrays[NAMES].tobytes())))
        if len(set(names)) != len(names) or len(names) > MAX_ATTRIBUTES:
            raise ValueError("the attributes' names are wrong")
        columns = [_column(graph, arrays, f"attribute_{index}") for index in range(len(names))]
    except InvalidInputError as error:
        raise ValueError(f"in the attributes, {error.detail}") from None
    graph.attributes = Attributes(dict(zip(names, columns, strict=True)))


def _column(graph: Graph, arrays: Arrays, prefix: str) -> Column:
    codes, dictionary, numbers = arrays[f"{prefix}_codes"], Dictionary(), None
    words = orjson.loads(arrays[f"{prefix}_words"].tobytes())
    for word in map(attribute_value, words):
        if isinstance(word, str | bool | list):
            dictionary.code_of(tuple(word) if isinstance(word, list) else word)
    if not (
        codes.dtype == np.int32
        and codes.shape == (graph.members.slot_count,)
        and len(dictionary) == len(words) + 1
        and ((codes >= WHOLE) & (codes <= len(words))).all()
        and not codes[graph.members.free].any()
    ):
        raise ValueError("an attribute does not fit the nodes")
    codes = np.append(codes, np.int32(0))
    if (codes < 0).any():
        numbers = np.zeros(len(codes))
        numbers[codes < 0] = arrays[f"{prefix}_numbers"]
        whole = numbers[codes == WHOLE]
        is_whole = (abs(whole) <= MAX_WHOLE_NUMBER).all() and (whole == whole.round()).all()
        if not (is_whole and np.isfinite(numbers[codes == REAL]).all()):
            raise ValueError("an attribute's number is out of range")
    return Column(codes, numbers, dictionary, int(np.count_nonzero(codes)))
