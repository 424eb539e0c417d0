"""What is said of a pin, and the rules that the server and `Tracker` both apply to pins."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field

from eigenstream.errors import ConflictError, InvalidInputError, NotFoundError
from eigenstream.reads.base import Converged, Residual, Version
from eigenstream.spectral.settings import OperatorName

if TYPE_CHECKING:
    from eigenstream.analysis.pins.pin import Pin

# For one graph. Each takes about half the memory of the graph's own vectors.
MAX_PINS = 16
PIN_NAME_PATTERN = "^[A-Za-z0-9][A-Za-z0-9_.-]{0,127}$"
PinName = Annotated[str, Field(pattern=PIN_NAME_PATTERN)]


@dataclass(frozen=True, slots=True, kw_only=True)
class PinInfo:
    """A pin, and the graph as it was when that was made."""

    name: Annotated[str, Field(examples=["model-1"])]
    version: Version
    node_count: Annotated[int, Field(ge=0, examples=[3])]
    operators: list[OperatorName]
    k: Annotated[int, Field(ge=1, examples=[64])]
    residual: Residual
    converged: Converged

    @classmethod
    def of(cls, pin: "Pin") -> Self:
        return cls(
            name=pin.name,
            version=pin.version,
            node_count=pin.node_count,
            operators=list(pin.pairs),
            k=pin.k,
            residual=max(pairs.residual for pairs in pin.pairs.values()),
            converged=all(pairs.converged for pairs in pin.pairs.values()),
        )


def oldest_first(pins: Iterable[PinInfo]) -> list[PinInfo]:
    return sorted(pins, key=lambda pin: (pin.version, pin.name))


def check_pin_name(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(PIN_NAME_PATTERN, name):
        raise InvalidInputError(
            f"{name!a:.140} is not a pin's name. Use 1 to 128 of A-Z a-z 0-9 _ . - "
            "and start with a letter or a digit.",
            code="invalid_pin_name",
        )
    return name


def no_such_pin(name: str) -> NotFoundError:
    return NotFoundError(
        f"The graph has no pin {name!r}. See the list of its pins, or make one of that name.",
        code="pin_not_found",
    )


def pin_exists(name: str) -> ConflictError:
    return ConflictError(
        f"The graph has a pin {name!r} already, and a pin never changes. Choose another name, or "
        "delete that pin first.",
        code="pin_exists",
    )


def too_many_pins() -> ConflictError:
    return ConflictError(
        f"The graph has {MAX_PINS} pins, which is the limit. Delete one that no model needs.",
        code="too_many_pins",
    )
