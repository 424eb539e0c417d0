"""What all reads have in common."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import MISSING, dataclass, field
from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
)

from eigenstream.arrays import Bools
from eigenstream.errors import InvalidInputError
from eigenstream.graph.attributes.where import OPERATORS, parse_where
from eigenstream.reads.cost import Cost, Size
from eigenstream.spectral.settings import OperatorName

if TYPE_CHECKING:
    from eigenstream.analysis.clusters import Clustering
    from eigenstream.analysis.pins.alignment import Aligner
    from eigenstream.analysis.selection import Span
    from eigenstream.spectral.view import VersionView

# The fields of a `Reply`, with arrays for its lists of numbers.
Answer: TypeAlias = dict[str, Any]

# Nodes are numbered with 32 bits, so no count of them can be larger.
MAX_COUNT = 2**31 - 1
Count = Annotated[int, Field(ge=1, le=MAX_COUNT)]
NodeId = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
# The id, in a reply, of a node that is not in the graph and is given by its neighbours.
NEWCOMER = ""
MAX_LINKS = 10_000
LinkedTo = Annotated[
    list[NodeId],
    Field(
        min_length=1,
        max_length=MAX_LINKS,
        description="In place of node: one that is not in the graph and has unit edges to these.",
    ),
]

Missing: TypeAlias = Literal["error", "skip"]

SIDE = "In a directed graph: the nodes as sources of edges, or as their targets."

GraphName = Annotated[str, Field(examples=["friends"])]
Version = Annotated[int, Field(ge=0, description="The count of batches applied.", examples=[3])]
_RESIDUAL = "The largest scaled ‖Mx − λx‖ of the served pairs, against the current graph."
Residual = Annotated[float, Field(ge=0, description=_RESIDUAL, examples=[0.004])]
Converged = Annotated[
    bool, Field(description="False if the solver stopped short of the tolerance.", examples=[True])
]
Regularization = Annotated[
    float | None, Field(description="The τ in use, for the normalized Laplacian.")
]


class Sources(NamedTuple):
    """What a read is answered from, and never changes. The caller brings what the query names."""

    view: "VersionView"
    aligner: "Aligner | None" = None
    clustering: "Clustering | None" = None  # Each follows from the one that the caller kept before.
    span: "Span | None" = None  # of a listing; None for all of it
    known_groups: Sequence[list[str]] = ()  # the members of each that has had its event


class Query(BaseModel):
    """A read's parameters, with the ranges and descriptions that every way in uses."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    route: ClassVar[str]  # the last part of its path
    is_cached: ClassVar[bool] = False  # whether a server keeps the reply until the graph changes

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """From a Python caller's arguments. None stands for the default."""
        given = {name: value for name, value in arguments.items() if value is not None}
        if isinstance(given.get("top"), int):  # sys.maxsize is a way to ask for all
            given["top"] = min(given["top"], MAX_COUNT)
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise InvalidInputError(explain(error)) from None

    def given(self) -> dict[str, Any]:
        """The parameters that differ from leaving them out."""
        empty: dict[str, Any] = {
            name: [] for name in self.model_fields_set if getattr(self, name) == []
        }
        return self.model_dump(exclude_defaults=True) | empty

    def run(self, sources: Sources) -> Answer:
        """What callers ask for: the `answer`, and whatever goes round it."""
        return self.answer(sources)

    def answer(self, sources: Sources) -> Answer:
        """It imports the numerical work when it runs, so that a client does not load that."""
        raise NotImplementedError

    def pin(self) -> str | None:
        """The name of the pin that the read uses, if any."""
        return None

    def needs(self) -> OperatorName | None:
        """The operator that the read uses, if any. The caller sees to it that it is tracked."""
        return "adjacency"

    def cost(self, size: Size) -> Cost:
        """What the read takes on a graph of this size. A read that takes more says so."""
        return size.passes(vectors=1, edges=1)

    def cost_in(self, view: "VersionView") -> Cost | None:
        """In place of `cost`, where a brief look at the graph tells far more than its size does."""
        return None

    def accuracy(self, view: "VersionView") -> Answer:
        """How every answer starts: which version it is of, and how accurate."""
        served = view if (operator := self.needs()) is None else view.spectrum(operator)
        return {"version": view.version, "residual": served.residual, "converged": served.converged}


class FilteredQuery(Query):
    """The parameter of a read that can leave nodes out by their attributes."""

    where: Annotated[
        dict[str, Any] | None,
        BeforeValidator(parse_where),
        WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "object"}]}),
    ] = Field(
        None,
        description="Only nodes whose attributes meet all of this JSON object, such as "
        f'{{"aisle": "drinks", "price": {{"$lt": 5}}}}. The operators: {", ".join(OPERATORS)}.',
    )

    def passing(self, view: "VersionView", nodes: list[str]) -> list[str]:
        """Those of some nodes that meet the filter. All must exist."""
        if not self.where:
            return nodes
        passes = view.graph.attributes.passing(self.where, view.graph.members.slots(nodes))
        return list(compress(nodes, passes))


class IdsQuery(Query):
    """The parameter of a read that takes ids."""

    id_parameters: ClassVar[tuple[str, ...]] = ("node",)

    missing: Missing = Field(
        "error", description="An unknown id is a 404, or is left out and listed under `missing`."
    )

    def run(self, sources: Sources) -> Answer:
        """A list may become empty here, and a lone id None. That asks for nothing, not for all."""
        if self.missing == "error":
            return self.answer(sources)
        missing: dict[str, None] = {}
        for name in filter(self.model_fields_set.__contains__, self.id_parameters):
            ids = [given] if isinstance(given := getattr(self, name), str) else given
            missing |= dict.fromkeys(compress(ids, ~self.are_known(sources, ids)))
        return self.without(missing).answer(sources) | {"missing": list(missing)}

    def are_known(self, sources: Sources, ids: list[str]) -> Bools:
        return np.asarray(sources.view.graph.members.find(ids) >= 0)

    def without(self, ids: Container[str]) -> Self:
        kept: dict[str, Any] = {}
        for name in self.model_fields_set.intersection(self.id_parameters):
            if isinstance(given := getattr(self, name), list):
                kept[name] = [node for node in given if node not in ids]
            elif given in ids:
                kept[name] = None
        return self.model_copy(update=kept)


class Reply(BaseModel):
    model_config = ConfigDict(defer_build=True)

    graph: GraphName
    version: Version
    residual: Residual
    converged: Converged


class IdsReply(Reply):
    missing: list[str] | None = Field(None, description="With missing=skip: the unknown ids.")


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Result:
    """What `Client` and `Tracker` return. All its numbers come from one version."""

    version: int
    residual: float
    converged: bool
    missing: list[str] = field(default_factory=list)  # the ids that `missing="skip"` left out

    def __init_subclass__(cls) -> None:
        """A dataclass that has none of its own would get methods that pickle by position."""
        for name in "__getstate__", "__setstate__":
            setattr(cls, name, getattr(Result, name))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        """Version 0.2 pickled a list. The fields that came later are those with a factory."""
        if isinstance(state, list):
            fields = self.__dataclass_fields__.values()
            names = [one.name for one in fields if one.default_factory is MISSING]
            state = dict(zip(names, state, strict=False))
        type(self).__init__(self, **state)

    @classmethod
    def _with(cls, answer: Mapping[str, Any], **fields: Any) -> Self:
        return cls(
            version=int(answer["version"]),
            residual=float(answer["residual"]),
            converged=bool(answer["converged"]),
            missing=list(answer.get("missing", ())),
            **fields,
        )

    @classmethod
    def _ranked(cls, answer: Mapping[str, Any], columns: Mapping[str, str], **fields: Any) -> Self:
        """From an answer with a row for each node. `columns` names each array's key in a row."""
        rows = answer["nodes"]
        fields |= {
            name: np.array([row[key] for row in rows], float) for name, key in columns.items()
        }
        return cls._with(answer, nodes=[row["node"] for row in rows], **fields)


def explain(error: ValidationError) -> str:
    """The first fault, with the name of its parameter."""
    fault = error.errors()[0]
    reason = fault["msg"].removeprefix("Value error, ").removesuffix(".")
    if not fault["loc"]:
        return f"{reason}."
    return f"{fault['loc'][0]}: {fault['input']!a:.60} is not allowed. {reason}."
