import math

import pytest

from eigenstream.consumers.messages import Refused, from_fields, from_json

DAY = {"source": "a", "target": "b", "time": 86_400}


@pytest.mark.parametrize(
    ("text", "edge"),
    [
        ('{"source": "a:1", "target": 7}', ["a:1", 7]),
        ('{"target": "é", "source": "[\\"", "weight": 2.5}', ['["', "é", 2.5]),
        (
            '{"source": 123456789012345678901234567, "target": 1}',
            ["123456789012345678901234567", "1", 1],
        ),
        ('{"source": "a", "target": "a", "weight": 0}', ["a", "a", 0]),
        ('{"source": "a", "target": "b", "weight": 1e-999}', ["a", "b", math.ulp(0)]),
        ('{"source": "a", "target": "b", "time": null}', ["a", "b", 1]),
        ('{"source": "a", "target": "b", "time": "1970-01-02T00:00:00Z"}', DAY),
    ],
)
def test_a_lone_edge_is_read_exactly(text, edge):
    assert from_json(text.encode()) == edge


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (None, "invalid_message"),
        (b"\xff\xfe\xfd", "invalid_json"),
        (b'{"source": "a"', "invalid_json"),
        (b"[" * 100_000, "invalid_json"),
        (b'"source"', "invalid_batch"),
        (b'["a", "b"]', "invalid_batch"),
        (b'{"source": "a"}', "invalid_edge"),
        (b'{"source": 1, "source" : 2, "target": 3}', "invalid_json"),
        (b'{"source": "a", "target": "b", "wieght": 2}', "invalid_edge"),
        (b'{"source": "a", "target": ""}', "invalid_node"),
        (b'{"source": true, "target": "b"}', "invalid_node"),
        (b'{"source": "\\ud800", "target": "b"}', "invalid_node"),
        (b'{"source": "a", "target": "b", "weight": NaN}', "invalid_weight"),
        (b'{"source": "a", "target": "b", "weight": "2"}', "invalid_weight"),
        (b'{"source": "a", "target": "b", "time": "noon"}', "invalid_time"),
        (b'{"offsets": {"s": [null, 1]}}', "invalid_message"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_bad_message_is_refused_with_its_cause(text, code):
    assert from_json(text).code == code


@pytest.mark.parametrize(
    ("fields", "edge"),
    [
        (b"source a target b", ["a", "b"]),
        (b"weight -2.5e1 target b source a", ["a", "b", -25]),
        (b"source a target b weight 1e-999", ["a", "b", math.ulp(0)]),
        (b"source a target b weight 0.0", ["a", "b", 0]),
        (b"source a target b time 86400", DAY | {"weight": 1}),
        (b"source a target b time 1970-01-02", DAY | {"weight": 1}),
        (b'batch {"source":1,"target":2}', [1, 2]),
    ],
)
def test_the_fields_of_an_entry_are_read(fields, edge):
    assert from_fields(fields.split()) == edge


@pytest.mark.parametrize(
    "fields",
    [
        b"source a",
        b"source  target b",
        b"source \xff target b",
        b"source a target b source c",
        b"source a target b amount 3",
        b"source a target b batch {}",
        b"source a target b time soon",
        *(b"source a target b weight " + text for text in (b"nan", b"1e999", b"1_0", b"")),
    ],
)
def test_an_entry_with_other_fields_is_refused(fields):
    assert isinstance(from_fields(fields.split(b" ")), Refused)


@pytest.mark.parametrize("header", [b"\0\0\0\0\x07", b"\0\0\0{{", b"\x01" + bytes(range(16))])
def test_schema_registrys_header_is_passed_over(header):
    assert from_json(header + b'{"source": "a", "target": "b"}') == ["a", "b"]
    assert from_json(header + b' {"remove_nodes": ["a"]}').names == ["a"]
    assert "not JSON" in from_json(header + b'{"source": ').detail


@pytest.mark.parametrize("header", [b"", b"\0\0\0\0\x07"])
@pytest.mark.parametrize(
    "body", [b"\x06ann\x06bob", b"\n\x03ann\x12\x03bob", b"{\x06ann\x80"], ids=repr
)
def test_avro_and_protobuf_are_named(header, body):
    detail = from_json(header + body).detail
    assert "Avro or Protobuf" in detail
    assert ("Schema Registry" in detail) == bool(header)


def test_a_message_of_another_form_is_told_of_the_flags():
    for text in b'{"payer": "a", "payee": "b"}', b'{"source": "a", "target": "b", "id": 1}':
        assert "--source-field and --other-fields" in from_json(text).detail
