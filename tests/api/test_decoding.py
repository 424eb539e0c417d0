import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenstream.api.http.decoding import decode_json
from eigenstream.errors import InvalidInputError, TooLargeError


def decode(text):
    return decode_json(text if isinstance(text, bytes) else text.encode(), max_values=10**6)


scalars = (
    st.integers(-(10**30), 10**30) | st.floats(allow_nan=False, allow_infinity=False) | st.text()
)
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner))


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.dictionaries(st.text(), values, max_size=3), st.sampled_from([None, 1]))
def test_decoding_gives_back_what_was_encoded(value, indent):
    assert repr(decode(json.dumps(value, indent=indent))) == repr(value)


@pytest.mark.parametrize("number", [2**63, 2**64 - 1, 2**64, -(2**63) - 1, 10**400])
@pytest.mark.parametrize("before", ["", " ", "\n", "\t", "0,"])
def test_integers_of_any_size_stay_exact(number, before):
    decoded = decode(f'{{"a":[{before}{number}]}}')["a"][-1]
    assert (type(decoded), decoded) == (int, number)


def test_an_integer_past_pythons_digit_limit_keeps_its_digits():
    assert decode('{"a":' + "7" * 5000 + "}") == {"a": "7" * 5000}


@pytest.mark.parametrize("text", ["1e-999", "-1E-0400", "0." + "0" * 400 + "1"])
def test_a_tiny_number_does_not_become_zero(text):
    assert 0 < abs(decode(f'{{"a":{text}}}')["a"]) < 1e-300


@pytest.mark.parametrize("text", ["0e-999", "-0.0E-400", "0." + "0" * 400])
def test_zero_stays_zero_however_it_is_written(text):
    assert decode(f'{{"a":{text}}}')["a"] == 0


def test_non_finite_numbers_are_passed_on_for_the_parser_to_place():
    nan, infinity = decode('{"a":[NaN, 1e999]}')["a"]
    assert math.isnan(nan)
    assert infinity == math.inf


@pytest.mark.parametrize(
    "text", ['{"a":1,"a":2}', '{"a":1,"\\u0061":2}', '{"b":[{"a":1,"a" :2}]}', '[{"a":1,"a":1}]']
)
def test_a_repeated_key_is_refused(text):
    with pytest.raises(InvalidInputError, match="'a' appears twice"):
        decode(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_bodies_saved_by_windows_tools_are_read(encoding):
    assert decode('{"a":["Zoë"]}'.encode(encoding)) == {"a": ["Zoë"]}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", "empty"),
        (b'{"a":\n[1,]}', "line 2"),
        (b'{"a":1} {"a":2}', "column 9"),
        (b'{"a":"Zo\xeb"}', "not UTF-8"),
        (b"a,b\nb,c\n", "import route"),
        pytest.param(b"[" * 200_000, "nested too deeply", id="deep"),
    ],
)
def test_a_broken_body_is_explained(body, words):
    with pytest.raises(InvalidInputError, match=words):
        decode(body)


def test_many_tiny_values_are_refused_before_they_are_built():
    with pytest.raises(TooLargeError, match="MAX_JSON_VALUES"):
        decode_json(b"[" + b"[]," * 100 + b"[]]", max_values=100)
