"""JSON in, read exactly.

orjson is fast, but it rounds integers past 64 bits, rounds tiny numbers to zero, keeps the last
of two equal keys, and rejects NaN without saying in which edge. A body on which any of that could
matter goes to the standard library's decoder instead. So does a large one: that decoder calls back
into Python at each number and object, which lets other threads run.
"""

import json
from typing import Any

import numpy as np
import orjson

from eigenstream.errors import InvalidInputError, TooLargeError
from eigenstream.graph.batch import Batch
from eigenstream.graph.exact_json import loads_exactly
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.scan import scan_batch
from eigenstream.graph.tokens import count_of


def _shape_of(character: str) -> str:
    if character in "0123456789":
        return "0"
    if character in "[,:- \t\r\n":
        return " "
    return "e" if character in "eE" else "x"


# Turns digits into "0" and whatever may precede a number into " ", for plain substring searches.
_SHAPES = "".join(_shape_of(chr(byte)) for byte in range(256)).encode()
_LONG_INTEGER = b" " + b"0" * 19
# A float underflows only with an exponent of three digits, or hundreds of leading zeros.
_TINY_EXPONENT = b"e 000"
_LONG_FRACTION = b"0" * 200
# orjson and the searches hold the interpreter's lock throughout: here, for some milliseconds.
MAX_UNBROKEN_BYTES = 1 << 20
_SPLIT = "Split the batch, send it as a file to the import route"


def decode_batch(body: bytes, *, max_values: int, max_id_length: int) -> Batch:
    """The batch in a body."""
    check_value_count(body, max_values)
    return scan_batch(body, max_id_length=max_id_length) or parse_batch(
        decode_json(body, max_values=max_values), max_id_length=max_id_length
    )


def decode_json(body: bytes, *, max_values: int) -> Any:
    """The body's value. NaN, infinities and lone surrogates are left for the caller to place."""
    check_value_count(body, max_values)
    if len(body) > MAX_UNBROKEN_BYTES:
        return _decode_exactly(body)
    shape = body.translate(_SHAPES)
    risky = _LONG_INTEGER in shape or _TINY_EXPONENT in shape or _LONG_FRACTION in shape
    # One flat object has as many colons as keys, and no object of ours has more than a few keys.
    colons = body.count(b":")
    if not risky and colons <= 16:
        try:
            value = orjson.loads(body)
        except orjson.JSONDecodeError:
            pass
        else:
            if isinstance(value, dict) and len(value) == colons:
                return value
    return _decode_exactly(body)


def check_value_count(body: bytes, max_values: int, advice: str = _SPLIT) -> None:
    """Decoded, a value takes some 60 bytes, however few it takes in the text."""
    if len(body) <= max_values:
        return
    text = np.frombuffer(body, np.uint8)
    if sum(count_of(text, byte) for byte in b",[{") > max_values:
        raise TooLargeError(
            f"The body holds more than {max_values:,} JSON values. {advice}, "
            "or raise EIGENSTREAM_MAX_JSON_VALUES."
        )


def _decode_exactly(body: bytes) -> Any:
    try:
        return loads_exactly(body)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        detail = f"The body is not JSON: {error.msg.removesuffix(' at')} at {place}."
        if not body.strip():
            detail = "The body is empty. Send a JSON object."
        elif body.startswith(b"\x1f\x8b") or not error.doc.lstrip().startswith(("{", "[")):
            detail += " Send a JSON object; a graph file goes to the import route."
    except UnicodeDecodeError as error:
        detail = (
            f"The body is not UTF-8 text, at byte {error.start}. "
            "If it is compressed, send Content-Encoding: gzip."
        )
    except RecursionError:
        detail = "The body is nested too deeply. A batch is an object of lists of edges or nodes."
    raise InvalidInputError(detail, code="invalid_json")
