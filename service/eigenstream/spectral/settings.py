"""What is tracked for one graph, and how closely."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from eigenstream.errors import InvalidInputError
from eigenstream.graph.time.clock import Lifetime

OperatorName = Literal["adjacency", "normalized_laplacian", "laplacian"]
Method = Literal["grest-rsvd", "grest-2", "grest-3"]
Seconds = Annotated[float, Field(ge=1e-3, le=1e11, strict=True)]


class GraphSettings(BaseModel):
    """The settings of one graph."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    k: int = Field(default=64, ge=1, strict=True, description="Eigenpairs served.")
    operators: tuple[OperatorName, ...] = Field(
        default=("adjacency",),
        min_length=1,
        description="The matrices whose eigenpairs are tracked.",
    )
    method: Method = Field(
        default="grest-rsvd", description="The subspace that a step projects on."
    )
    rsvd_rank: int = Field(
        default=100, ge=1, le=2048, strict=True, description="The RSVD's rank, L."
    )
    rsvd_oversampling: int = Field(
        default=100, ge=0, le=2048, strict=True, description="The RSVD's oversampling, P."
    )
    tolerance: Annotated[float, Field(ge=1e-8, le=1, strict=True)] | None = Field(
        default=0.05,
        description="The residual that no served version exceeds; null for plain G-REST.",
    )
    regularization: Literal["auto"] | Annotated[float, Field(ge=0, le=1e100, strict=True)] = Field(
        default="auto", description="τ of the normalized Laplacian; auto follows the mean degree."
    )
    seed: int = Field(
        default=0, ge=0, le=2**63 - 1, strict=True, description="Seeds all randomness."
    )
    directed: bool = Field(
        default=False,
        strict=True,
        description="Whether [a, b] is an edge from a to b alone. Fixed when the graph is created.",
    )
    window: Seconds | None = Field(
        default=None, description="Seconds for which a contribution to an edge counts."
    )
    half_life: Seconds | None = Field(
        default=None,
        description="Seconds in which a contribution halves. With no window it lasts 20 of them.",
    )
    alerts: bool = Field(
        default=False, strict=True, description="Whether each new dense group adds an event."
    )
    small_groups: bool = Field(
        default=False,
        strict=True,
        description="Whether dense groups include those too weak for the vectors.",
    )

    @property
    def lifetime(self) -> Lifetime:
        return Lifetime(self.window, self.half_life)

    @model_validator(mode="after")
    def _has_such_operators(self) -> Self:
        if self.directed and "laplacian" in self.operators:
            raise InvalidInputError(
                "operators: a directed graph has no laplacian. Use normalized_laplacian."
            )
        if self.alerts and "adjacency" not in self.operators:
            raise InvalidInputError(
                "alerts: dense groups are found from the adjacency. Add it to the operators."
            )
        return self

    @field_validator("operators")
    @classmethod
    def _in_fixed_order(cls, names: tuple[OperatorName, ...]) -> tuple[OperatorName, ...]:
        return tuple(name for name in get_args(OperatorName) if name in names)

    def changed(self, /, **changes: Any) -> Self:
        """These settings with some replaced. An error names the setting at fault."""
        try:
            return self.model_validate(self.model_dump() | changes)
        except ValidationError as error:
            raise InvalidInputError(_explain(error), code="invalid_settings") from None


def _explain(error: ValidationError) -> str:
    fault = error.errors()[0]
    if isinstance(cause := fault.get("ctx", {}).get("error"), InvalidInputError):
        return cause.detail
    name = str(fault["loc"][0]) if fault["loc"] else "settings"
    if name not in GraphSettings.model_fields:
        known = ", ".join(GraphSettings.model_fields)
        return f"{name!a:.60} is not a setting. The settings are {known}."
    reason = fault["msg"]
    if name == "regularization":
        reason = 'Give "auto" or a number from 0 to 1e100'
    elif name in Lifetime._fields:
        reason = "Give a number of seconds from 0.001 to 1e11, or null"
    return f"{name}: {fault['input']!a:.60} is not allowed. {reason}."
