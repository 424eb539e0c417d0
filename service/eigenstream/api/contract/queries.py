"""Path and query parameters."""

import functools
import re
from typing import Annotated, Any, Literal, get_origin
from urllib.parse import unquote_plus

from fastapi import Path
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from eigenstream.analysis.centrality import Measure
from eigenstream.analysis.embedding import Scale
from eigenstream.errors import InvalidInputError
from eigenstream.spectral.settings import OperatorName

GRAPH_ID_PATTERN = "^[A-Za-z0-9][A-Za-z0-9_.-]{0,127}$"
_GRAPH_ID = re.compile(GRAPH_ID_PATTERN)

GraphId = Annotated[
    str, Path(pattern=GRAPH_ID_PATTERN, description="The graph's id.", examples=["friends"])
]
# Nodes are numbered with 32 bits, so no count of them can be larger.
Count = Annotated[int, Field(ge=1, le=2**31 - 1)]
NodeId = Annotated[str, Field(min_length=1)]


class NoQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class PageQuery(NoQuery):
    node: list[NodeId] = Field(
        default_factory=list, description="A node to return; repeat for more. All if absent."
    )
    limit: Count = Field(1000, description="The most nodes in one page of JSON.")
    cursor: str | None = Field(None, description="The next_cursor of the page before.")
    format: Literal["json", "npz", "csv"] = Field(
        "json", description="npz and csv are not paged: they hold all nodes, at one version."
    )


class EmbeddingQuery(PageQuery):
    operator: OperatorName = Field("adjacency", description="Tracked from now on, if it was not.")
    dims: Count | None = Field(None, description="How many leading eigenpairs; k if absent.")
    scale: Scale = Field(
        "none", description="Multiply the unit eigenvectors by 1, by |λ|^½ or by |λ|."
    )


class ClustersQuery(PageQuery):
    n_clusters: Count | None = Field(None, description="Chosen from the data if absent.")


class CentralNodesQuery(NoQuery):
    top: Count = Field(100, description="How many nodes.")
    measure: Measure = Field(
        "subgraph", description="exp(βA)·1, the diagonal of exp(βA), or the leading eigenvector."
    )
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")
    beta: float = Field(1.0, gt=0, description="β. Larger values weigh long walks more.")


class SimilarNodesQuery(NoQuery):
    node: NodeId = Field(description="The node to compare with.", examples=["ann"])
    top: Count = Field(10, description="How many nodes.")
    operator: OperatorName = Field("adjacency", description="Whose embedding to compare in.")
    dims: Count | None = Field(None, description="How many eigenpairs to use; k if absent.")


def check_graph_id(graph: str) -> str:
    if not _GRAPH_ID.fullmatch(graph):
        raise InvalidInputError(
            f"{graph!a:.140} is not a graph id. Use 1 to 128 of A-Z a-z 0-9 _ . - "
            "and start with a letter or a digit.",
            code="invalid_graph_id",
        )
    return graph


def parse_query(model: type[BaseModel], query_string: bytes) -> BaseModel:
    """Strictly: a misspelt or repeated parameter would otherwise change the answer unseen."""
    repeatable = _parameters(model)
    values: dict[str, Any] = {}
    for name, value in _pairs(query_string):
        if name not in repeatable:
            known = f"Use {', '.join(repeatable)}." if repeatable else "This route takes none."
            raise invalid_query(f"{name!a:.60} is not a query parameter here. {known}")
        if repeatable[name]:
            values.setdefault(name, []).append(value)
        elif name in values:
            raise invalid_query(f"{name} is in the query twice. Give it once.")
        else:
            values[name] = value
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise invalid_query(_explain(error)) from None


def invalid_query(detail: str) -> InvalidInputError:
    return InvalidInputError(detail, code="invalid_query")


@functools.cache
def _parameters(model: type[BaseModel]) -> dict[str, bool]:
    """Each name, and whether it may be repeated."""
    fields = model.model_fields
    return {name: get_origin(field.annotation) is list for name, field in fields.items()}


def _pairs(query_string: bytes) -> list[tuple[str, str]]:
    try:
        parts = (part.partition("=") for part in query_string.decode().split("&") if part)
        return [(_unquote(name), _unquote(value)) for name, _, value in parts]
    except UnicodeDecodeError:
        raise invalid_query("The query is not UTF-8. Percent-encode its UTF-8 bytes.") from None


def _unquote(text: str) -> str:
    return unquote_plus(text, errors="strict") if "%" in text or "+" in text else text


def _explain(error: ValidationError) -> str:
    fault = error.errors()[0]
    reason = fault["msg"].removeprefix("Value error, ").removesuffix(".")
    if not fault["loc"]:
        return f"{reason}."
    name = fault["loc"][0]
    if fault["type"] == "missing":
        return f"The query has no {name}. Add ?{name}=… to the URL."
    return f"{name}: {fault['input']!a:.60} is not allowed. {reason}."
