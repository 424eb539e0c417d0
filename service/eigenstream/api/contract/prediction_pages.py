"""What HTTP adds to predictions: pages, and files whose values keep their types."""

from collections.abc import Iterator
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from eigenstream.analysis.predictions.labels import as_text
from eigenstream.api.contract.pages import PageQuery
from eigenstream.errors import InvalidInputError
from eigenstream.formats.export import COMMON, FileFormat, Layout, export
from eigenstream.formats.rows import Kind, Rows, in_pieces, write_rows
from eigenstream.reads.base import Answer
from eigenstream.reads.nodes import KINDS
from eigenstream.reads.predictions import PredictionsQuery

ABOUT = (*COMMON, "fitted_version", "validation_accuracy")
# NumPy pads every value to the longest, at four bytes each.
MAX_NPZ_CHARACTERS = 2**26


class PredictionsPage(PredictionsQuery, PageQuery):
    """An attribute's likeliest values, or a ranking for one. It tracks the normalized Laplacian."""

    layout: ClassVar[Layout] = Layout("probabilities", "probability", ("values", *ABOUT))

    @model_validator(mode="after")
    def _is_paged_only_as_a_listing(self) -> Self:
        if not self.is_listing() and {"limit", "cursor", "format"} & self.model_fields_set:
            raise ValueError(
                "value gives a ranking. Use top, and leave out limit, cursor and format"
            )
        return self

    def is_brief(self) -> bool:
        """It may take a fit."""
        return False

    def file(self, found: Answer, file_format: FileFormat) -> Iterator[bytes]:
        nodes, values, chances = found["nodes"], found["values"], found["probabilities"]
        if file_format == "npz":
            texts = ["" if value is None else as_text(value) for value in values]
            if len(texts) * max(map(len, texts), default=0) > MAX_NPZ_CHARACTERS:
                raise InvalidInputError("format: the values are too long for an npz. Take parquet.")
            accuracy = np.array(found["validation_accuracy"], float)
            arrays = {"values": np.array(texts, str), "validation_accuracy": accuracy}
            return export(found | arrays, self.layout, file_format)
        kind = KINDS.get(frozenset(map(type, values)) - {type(None)}, "json")
        kinds: dict[str, Kind] = {"node": "name", "value": kind, "probability": "real"}
        pieces = (
            {"node": nodes[rows], "value": values[rows], "probability": chances[rows]}
            for rows in in_pieces(len(nodes), len(kinds))
        )
        about = {name: found[name] for name in ABOUT if name in found}
        return write_rows(Rows(kinds, pieces, len(nodes)), about, file_format)
