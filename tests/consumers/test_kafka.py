"""Against librdkafka's own mock cluster, which speaks Kafka's protocol on loopback."""

import json
from collections import Counter

import pytest
from confluent_kafka import Producer

from eigenstream.consumers.sources.kafka_settings import gather_settings

EDGE = json.dumps({"source": "a", "target": "b"})


@pytest.fixture(scope="module")
def producer():
    return Producer({"test.mock.num.brokers": 1, "log_level": 0, "linger.ms": 0})


@pytest.fixture
def send(producer, graph_id):
    def sending(partition, *values, key=None):
        for value in values:
            producer.produce(graph_id, value, key, partition=partition)
        assert producer.flush(30) == 0

    return sending


@pytest.fixture
def consume(command, producer, graph_id):
    (broker,) = producer.list_topics(timeout=30).brokers.values()
    assert broker.host == "127.0.0.1"
    words = ["consume", "kafka", "--brokers", f"{broker.host}:{broker.port}", "--topic", graph_id]
    words += ["--graph", graph_id, "--duplicates", "sum", "--until-caught-up", "--json"]
    return lambda *more: command(*words, *more)


def test_every_partition_is_read_once(server, graph_id, send, consume, total_weight, dead_letters):
    send(0, *[EDGE] * 300)
    send(2, EDGE, "nonsense", None, json.dumps({"increment_edges": [["a", "b", 0.5]]}))
    assert consume().records[-1]["messages"] == 304
    send(0, EDGE)
    send(3, EDGE)
    report = consume().records[-1]
    assert (report["messages"], report["lag"], total_weight()) == (2, 0, 303.5)
    offsets = server.http.get(f"/graphs/{graph_id}").json()["offsets"]
    assert offsets == {f"{graph_id}/0": 301, f"{graph_id}/2": 4, f"{graph_id}/3": 1}
    places = [(one["source"], one["offset"], one["message"]) for one in dead_letters()]
    assert places == [(f"{graph_id}/2", 1, "nonsense"), (f"{graph_id}/2", 2, "")]


def test_a_framed_topic_of_payments_feeds_a_window_with_flags_alone(
    server, graph_id, send, consume
):
    start, hour = 1_709_251_200_000, 3_600_000
    payments = [
        {"id": n, "payer": f"p{n % 3}", "payee": f"s{n % 2}", "amount": n, "ts": start + n * hour}
        for n in range(1, 49)
    ]
    send(0, *(b"\0\0\0\0\x07" + json.dumps(payment).encode() for payment in payments))
    flags = "--source-field payer --target-field payee --weight-field amount --time-field ts"
    flags += " --time-unit ms --other-fields ignore --window 1d --directed"
    outcome = consume(*flags.split())
    assert (outcome.records[-1]["dead_letters"], outcome.err) == (0, "")
    expected = Counter()
    for payment in payments[-24:]:
        expected[payment["payer"], payment["payee"]] += payment["amount"]
    edges = server.http.get(f"/graphs/{graph_id}/edges").json()["edges"]
    assert {(edge["source"], edge["target"]): edge["weight"] for edge in edges} == expected
    assert server.http.get(f"/graphs/{graph_id}").json()["time"] == payments[-1]["ts"] / 1000


def test_a_tombstones_letter_has_its_key(send, consume, total_weight, dead_letters):
    send(0, EDGE, None, key="a:b")
    assert consume().code == 0
    (letter,) = dead_letters()
    assert (letter["key"], total_weight()) == ("a:b", 1)
    assert "tombstone" in letter["detail"]


def test_the_variables_of_a_kubernetes_service_are_no_settings():
    names = "PORT SERVICE_HOST SERVICE_PORT SERVICE_PORT_TCP_CLIENTS PORT_9092_TCP"
    names += " PORT_9092_TCP_ADDR PORT_9092_TCP_PORT PORT_9092_TCP_PROTO"
    environment = {
        f"EIGENSTREAM_KAFKA_{service}{name}": "tcp://127.0.0.1:9092"
        for service in ("", "BOOTSTRAP_")
        for name in names.split()
    }
    environment["EIGENSTREAM_KAFKA_SASL_KERBEROS_SERVICE_NAME"] = "kafka"
    assert gather_settings(None, environment, []) == {"sasl.kerberos.service.name": "kafka"}


def test_messages_past_their_retention_are_reported(send, consume, total_weight):
    send(1, EDGE)
    assert consume().records[-1]["trimmed"] == 0
    for _ in range(20):  # The mock keeps 5 MB of a partition.
        send(1, EDGE + " " * 500_000)
    outcome = consume()
    trimmed = outcome.records[-1]["trimmed"]
    assert 0 < trimmed == 21 - total_weight()
    assert f"from 1 to {trimmed}" in outcome.err


def test_a_topic_that_ends_before_the_graphs_offset_is_refused(server, graph_id, send, consume):
    send(0, EDGE)
    body = {"offsets": {f"{graph_id}/0": [None, 50]}}
    server.http.post(f"/graphs/{graph_id}/updates", json=body).raise_for_status()
    assert "another --name" in consume().err
    assert consume("--name", "anew").records[-1]["messages"] == 1


def test_settings_come_from_a_file_the_environment_and_flags(tmp_path):
    file = tmp_path / "kafka.properties"
    file.write_text("# ours\nsasl.username = ann\nsasl.password=a=b\n\nclient.id=x\n")
    environment = {"EIGENSTREAM_KAFKA_SASL_USERNAME": "bob", "EIGENSTREAM_URL": "other"}
    assert gather_settings(file, environment, ["client.id=y"]) == {
        "sasl.username": "bob",
        "sasl.password": "a=b",
        "client.id": "y",
    }


@pytest.mark.parametrize(
    ("lines", "flags", "named"),
    [
        ("sasl.password hunter2", [], "Line 1"),
        ("", ["-X", "sasl.password=hunter2"], "EIGENSTREAM_KAFKA_SASL_PASSWORD"),
        ("sasl.pasword=hunter2", [], "sasl.pasword"),
        ("enable.auto.commit=true", [], "cannot be set"),
        ("sasl.password=hunter2\nsecurity.protocol=hunter2", [], "[hidden]"),
        ("security.protocol=ssl\nssl.ca.location=absent\nssl.key.password=hunter2", [], "ssl.ca"),
        ("security.protocol=sasl_plaintext\nsasl.mechanism=PLAIN", [], "sasl.username"),
        (
            "security.protocol=sasl_plaintext\nsasl.mechanism=PLAIN\ndebug=conf,security\n"
            "sasl.username=ann\nsasl.password=hunter2",
            [],
            "SASL",
        ),
    ],
)
def test_settings_reach_librdkafka_and_no_secret_is_shown(
    consume, tmp_path, monkeypatch, lines, flags, named
):
    monkeypatch.setattr("eigenstream.consumers.sources.kafka.TIMEOUT_SECONDS", 0.3)
    (tmp_path / "settings").write_text(lines)
    outcome = consume("--kafka-config", "settings", *flags)
    assert outcome.code == 1
    assert named in outcome.err.splitlines()[-1]
    assert "hunter2" not in outcome.out + outcome.err
