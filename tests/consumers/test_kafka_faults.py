"""Topics that are made anew or truncated, transactions, and logins that break off."""

import ctypes
import http.server
import json
from contextlib import closing, suppress

import pytest
from confluent_kafka import KafkaError
from confluent_kafka.admin import AdminClient, NewTopic

from eigenstream.consumers.sources import kafka
from eigenstream.errors import EigenstreamError, UnavailableError
from tests.support.kafka import (
    FETCH,
    METADATA,
    DropsLogins,
    MockCluster,
    noida,
    produce,
    producer_for,
    serving,
)
from tests.support.redis_server import wait_until


def edges(*weights):
    return [json.dumps({"source": "a", "target": "b", "weight": one}) for one in weights]


class Reader:
    """Keeps all that a source gives, and waits out what a consumer would."""

    def __init__(self, address, settings=None):
        self.weights, self.offsets, self.warnings = [], {}, []
        settings = {"bootstrap.servers": address} | (settings or {})
        self.source = kafka.KafkaTopic(settings, "t", "t", None, self._warn)
        self.close = self.source.close

    def until(self, condition):
        def read():
            with suppress(UnavailableError):
                page = self.source.read(100, 0.05)
                self.weights += [edge[2] for edge in page.messages]
                self.offsets |= page.reached(0, len(page.messages))
            return condition()

        wait_until(read, timeout=30)

    def _warn(self, message, _):
        self.warnings.append(message)


@pytest.fixture
def mock():
    with MockCluster() as cluster:
        cluster.topic_create("t", 1, 1)
        yield cluster


@pytest.fixture
def consume(command, graph_id):
    words = ["--topic", "t", "--graph", graph_id, "--duplicates", "sum", "--until-caught-up"]
    return lambda address, *more: command(
        "consume", "kafka", "--brokers", address, *words, "--json", *more
    )


def make_anew(mock, values):
    assert mock.topic_delete("t") == mock.topic_create("t", 1, 1) == 0
    produce(mock.address, "t", values)


def test_a_topic_that_was_made_anew_is_told_by_its_id(mock, consume, total_weight):
    mock.set_controller_id(1)
    for count in 2, 3:
        produce(mock.address, "t", edges(*[1] * count))
        assert consume(mock.address).records[-1]["messages"] == count
    make_anew(mock, edges(*[10] * 8))
    outcome = consume(mock.address)
    assert (outcome.code, total_weight()) == (1, 5)
    assert "made anew" in outcome.err
    assert consume(mock.address, "--name", "anew").code == 0
    assert total_weight() == 85


def test_a_running_consumer_takes_nothing_from_a_topic_that_was_made_anew(mock):
    mock.set_controller_id(1)
    produce(mock.address, "t", edges(*[1] * 5))
    with closing(Reader(mock.address)) as reader:
        reader.until(lambda: len(reader.weights) == 5)
        make_anew(mock, edges(*[10] * 8))
        with pytest.raises(EigenstreamError, match="made anew"):
            reader.until(lambda: len(reader.weights) > 5)


def test_the_messages_that_replace_truncated_ones_are_read(mock):
    # With no ids, a topic that is made anew passes for the old one under a new leader.
    mock.set_apiversion(METADATA, 0, 9)
    mock.set_apiversion(FETCH, 0, 11)
    produce(mock.address, "t", edges(1, 2, 3, 4, 5))
    with closing(Reader(mock.address)) as reader:
        reader.until(lambda: len(reader.weights) == 5)
        mock.fail_fetches(KafkaError.NOT_LEADER_FOR_PARTITION)
        make_anew(mock, edges(1, 2, 3))
        mock.partition_set_leader("t", 0, 1)
        produce(mock.address, "t", edges(6, 7, 8, 9))
        mock.clear_request_errors(FETCH)
        reader.until(lambda: 9 in reader.weights)
    assert (reader.weights, reader.offsets) == ([1, 2, 3, 4, 5, 6, 7, 8, 9], {"t/0": 7})
    assert any("truncated from 5 to 3" in warning for warning in reader.warnings)


def transaction(address, values, name="one"):
    producer = producer_for(address, **{"transactional.id": name})
    producer.init_transactions(30)
    producer.begin_transaction()
    for value in values:
        producer.produce("t", value, partition=0)
    assert producer.flush(30) == 0
    return producer


def test_the_marker_of_a_transaction_is_no_lost_message(mock, consume):
    transaction(mock.address, edges(1, 1)).commit_transaction(30)
    assert consume(mock.address).records[-1]["messages"] == 2
    assert mock.partition_delete_records("t", 0, ctypes.c_int64(3)) == 0
    outcome = consume(mock.address)
    assert (outcome.records[-1]["trimmed"], outcome.err) == (0, "")


def test_the_end_of_a_topic_is_its_last_stable_offset(
    tmp_path, server, graph_id, consume, total_weight
):
    with noida(tmp_path) as address:
        admin = AdminClient({"bootstrap.servers": address, "log_level": 0})
        admin.create_topics([NewTopic("t", 1, 1)])["t"].result(30)
        transaction(address, edges(1, 2)).commit_transaction(30)
        transaction(address, edges(100)).abort_transaction(30)
        # By another producer: noida-db would tell of this one's abort to a fetch that starts later.
        still_open = transaction(address, edges(4), "other")
        assert (consume(address).records[-1]["lag"], total_weight()) == (0, 3)
        assert server.http.get(f"/graphs/{graph_id}").json()["offsets"] == {"t/0": 5}
        still_open.commit_transaction(30)
        assert (consume(address).records[-1]["lag"], total_weight()) == (0, 7)


def test_a_login_that_breaks_off_is_waited_out(monkeypatch):
    monkeypatch.setattr(kafka, "TIMEOUT_SECONDS", 0.2)
    login = {"security.protocol": "sasl_plaintext", "sasl.mechanism": "PLAIN"}
    login |= {"sasl.username": "ann", "sasl.password": "hunter2"}
    with serving(DropsLogins) as address, closing(Reader(address, login)) as reader:
        reader.until(lambda: any("handshake failed" in one for one in reader.warnings))


# librdkafka itself tries a 503 again for most of a minute, and then reports it as it does a 507.
@pytest.mark.parametrize("status", [507, 401])
def test_a_token_endpoint_is_waited_for_unless_it_refuses(monkeypatch, status):
    class Endpoint(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_error(status)

    monkeypatch.setattr(kafka, "TIMEOUT_SECONDS", 0.2)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    login = {"security.protocol": "sasl_plaintext", "sasl.mechanism": "OAUTHBEARER"}
    with serving(DropsLogins) as address, serving(Endpoint) as endpoint:
        oidc = {"method": "oidc", "client.id": "ann", "client.secret": "hunter2"}
        oidc["token.endpoint.url"] = f"http://{endpoint}/token"
        login |= {f"sasl.oauthbearer.{name}": value for name, value in oidc.items()}
        with closing(Reader(address, login)) as reader:
            told = lambda: any("Failed to acquire" in one for one in reader.warnings)  # noqa: E731
            if status == 401:
                with pytest.raises(EigenstreamError, match=r"cannot be read(?s:.*)\(401\)"):
                    reader.until(told)
            else:
                reader.until(told)
