"""A filter on attributes: a flat list of conditions, all of which must hold."""

import json
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from eigenstream.errors import InvalidInputError, shown
from eigenstream.graph.attributes.values import attribute_value
from eigenstream.graph.exact_json import loads_exactly

# As JSON. Room for some thousand values of `$in`.
MAX_WHERE_LENGTH = 65_536
# Each is a pass over one column.
MAX_CONDITIONS = 32

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "$lt": operator.lt,
    "$lte": operator.le,
    "$gt": operator.gt,
    "$gte": operator.ge,
}
OPERATORS = ("$eq", "$ne", "$in", "$nin", *COMPARISONS, "$exists")

Scalar: TypeAlias = str | int | float | bool
Where: TypeAlias = Mapping[str, Any]


class Condition(NamedTuple):
    """`test` is `$in`, `$exists` or a comparison. The other operators are said through those."""

    name: str
    test: str
    operands: list[Scalar]
    negated: bool = False


def parse_where(where: object) -> dict[str, Any]:
    """Check a filter, given as an object or as its JSON, and give it in plain Python values."""
    if isinstance(where, str):
        _check_length(where)
        try:
            where = loads_exactly(where.encode())
        except (json.JSONDecodeError, UnicodeError, RecursionError):
            raise _invalid(where, 'is not JSON. Give an object, such as {"price": 5}') from None
    if not isinstance(where, Mapping):
        raise _invalid(where, 'is not an object. Give one such as {"price": {"$lt": 5}}')
    plain = {_name(name): _tests(tests) for name, tests in where.items()}
    if (count := sum(map(len, plain.values()))) > MAX_CONDITIONS:
        raise _invalid(where, f"has {count:,} conditions. Give at most {MAX_CONDITIONS}")
    _check_length(json.dumps(plain, ensure_ascii=False, separators=(",", ":")), slack=1024)
    return plain


def conditions_of(where: Where) -> list[Condition]:
    """Of a filter that `parse_where` has given."""
    return [_condition(name, *test) for name, tests in where.items() for test in tests.items()]


def _condition(name: str, test: str, operand: Any) -> Condition:
    if test == "$exists":
        return Condition(name, test, [], negated=not operand)
    if test in COMPARISONS:
        return Condition(name, test, [operand])
    operands = operand if isinstance(operand, list) else [operand]
    return Condition(name, "$in", operands, negated=test in ("$ne", "$nin"))


def _name(name: object) -> str:
    if not isinstance(name, str) or name.startswith("$"):
        raise _invalid(name, "is not an attribute. All keys must hold, and $in gives alternatives")
    return name


def _tests(tests: object) -> dict[str, Any]:
    if not isinstance(tests, Mapping):
        tests = {"$eq": tests}
    if not tests:
        raise _invalid(tests, f"has no operator. Give one of {', '.join(OPERATORS)}")
    return {test: _operand(test, operand) for test, operand in tests.items()}


def _operand(test: object, operand: object) -> Scalar | list[Scalar]:
    if test not in OPERATORS:
        raise _invalid(test, f"is not an operator. Give one of {', '.join(OPERATORS)}")
    if test in ("$in", "$nin"):
        if not isinstance(operand, list | tuple | set | frozenset):
            raise _invalid(operand, f"is not a list, which {test} takes")
        return list(map(_scalar, operand))
    value = _scalar(operand)
    if test == "$exists" and not isinstance(value, bool):
        raise _invalid(value, "is neither true nor false, which $exists takes")
    if test in COMPARISONS and isinstance(value, bool):
        raise _invalid(value, f"has no order. Give {test} a number or a string")
    return value


def _scalar(operand: object) -> Scalar:
    if operand is None:
        raise _invalid(operand, 'is no value. Give {"$exists": false} for nodes that have none')
    if isinstance(operand, list | tuple | Mapping):
        raise _invalid(operand, 'is not one value. Give {"$in": [...]} for any of several')
    value = attribute_value(operand)
    assert isinstance(value, str | int | float)
    return value


def _check_length(text: str, slack: int = 0) -> None:
    """The `slack` is for the `$eq`s that parsing spells out."""
    if len(text) > MAX_WHERE_LENGTH + slack:
        raise _invalid(text, f"has {len(text):,} characters. Give at most {MAX_WHERE_LENGTH:,}")


def _invalid(given: object, fault: str) -> InvalidInputError:
    return InvalidInputError(f"{shown(given)} {fault}.", code="invalid_query")
