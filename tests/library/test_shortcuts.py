"""The quick ways to a batch give exactly what the parser gives."""

from dataclasses import fields

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import parse_batch
from eigenstream.inputs import Draft, batch_of
from eigenstream.inputs.table import EdgeTable


def outcome(make):
    try:
        batch = make()
    except InvalidInputError as error:
        return error.code, error.detail
    values = [getattr(batch, field.name) for field in fields(batch)]
    return [(v.dtype, v.shape, v.tolist()) if isinstance(v, np.ndarray) else v for v in values]


def parsed(**changes):
    return outcome(lambda: parse_batch(Draft(**changes).body()))


ids = st.integers(-2, 5) | st.sampled_from(["1", "a", "b", "é", "", 2**64, True, 1.0, "x" * 1025])
weights = st.sampled_from([0, 2, 0.5, -1.5, 10**400, np.nan, True, "3", {"weight": 4}])
edges = st.lists(st.tuples(ids, ids) | st.tuples(ids, ids, weights).map(list), max_size=2)
lists = dict.fromkeys(["remove_edges", "increment_edges", "add_edges"], edges)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.fixed_dictionaries({}, optional=lists), st.sampled_from(["weight", None]))
def test_a_few_edges_give_the_parsers_batch_or_its_error(changes, weight):
    changes["weight"] = weight
    assert outcome(lambda: batch_of(**changes)) == parsed(**changes)


ENDS = np.random.default_rng(0).integers(300, size=(1000, 2))
WEIGHTS = np.random.default_rng(1).random(1000)
FRAME = pd.DataFrame({"source": ENDS[:, 0], "target": ENDS[:, 1], "weight": WEIGHTS})
TEXT = FRAME.astype({"source": str, "target": str})
LONG = {
    "integers": ENDS,
    "floats": np.column_stack([ENDS, WEIGHTS]),
    "strings": ENDS.astype(str),
    "64 bits": np.uint64(2**64 - 1) - ENDS.astype(np.uint64),
    "pandas": FRAME,
    "two types": FRAME.astype({"source": str, "target": "Int16", "weight": bool}),
    "categories": TEXT.astype({"source": "category"}),
    "polars": pl.from_pandas(TEXT).cast({"target": pl.Categorical}).lazy(),
    "chunks": pa.concat_tables([pa.table(TEXT[:400]), pa.table(TEXT[400:])]),
    "sparse": scipy.sparse.coo_array((WEIGHTS, np.sort(ENDS).T), shape=(400, 400)),
}


@pytest.mark.parametrize("form", LONG)
def test_long_columns_give_the_parsers_batch_with_no_list_of_rows(form, monkeypatch):
    changes = {"add_edges": [("new", 7)], "increment_edges": LONG[form], "remove_edges": ENDS[::-1]}
    expected = parsed(**changes, remove_nodes=[3])
    monkeypatch.delattr(EdgeTable, "rows")
    assert outcome(lambda: batch_of(**changes, remove_nodes=[3])) == expected
    assert isinstance(expected, list)


@pytest.mark.parametrize(
    ("column", "value"),
    [("source", None), ("source", ""), ("source", "\ud800"), ("target", 0.5), ("weight", np.inf)],
    ids=ascii,
)
def test_a_fault_in_a_long_column_is_named_by_its_row(column, value):
    columns = {"source": list(TEXT.source), "target": list(ENDS[:, 1]), "weight": list(WEIGHTS)}
    columns[column][700] = value
    frame = pd.DataFrame(columns | {"source": pd.Series(columns["source"], dtype=object)})
    with pytest.raises(InvalidInputError, match=r"add_edges\[700\]"):
        batch_of(add_edges=frame)
