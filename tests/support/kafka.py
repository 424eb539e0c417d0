"""Stand-ins for Kafka on loopback: librdkafka's mock cluster, and noida-db if it is installed."""

import ctypes
import importlib.util
import os
import socketserver
import struct
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from confluent_kafka import Producer, cimpl

from tests.support.processes import HOST, Process
from tests.support.redis_server import free_port

FETCH, METADATA, SASL_HANDSHAKE, API_VERSIONS, SASL_AUTHENTICATE = 1, 3, 17, 18, 36


class MockCluster:
    """One broker. The functions of rdkafka_mock.h are its methods, without their prefix."""

    def __enter__(self):
        self._library = library = ctypes.CDLL(cimpl.__file__)
        library.rd_kafka_new.restype = library.rd_kafka_mock_cluster_new.restype = ctypes.c_void_p
        library.rd_kafka_mock_cluster_bootstraps.restype = ctypes.c_char_p
        self._owner = ctypes.c_void_p(library.rd_kafka_new(0, None, None, ctypes.c_size_t(0)))
        self._cluster = ctypes.c_void_p(library.rd_kafka_mock_cluster_new(self._owner, 1))
        self.address = self.cluster_bootstraps().decode()
        assert self.address.startswith(HOST)
        return self

    def __exit__(self, *_):
        self.cluster_destroy()
        self._library.rd_kafka_destroy(self._owner)

    def __getattr__(self, name):
        if (function := getattr(self._library, f"rd_kafka_mock_{name}", None)) is None:
            pytest.skip(f"this librdkafka's mock has no {name}")
        return lambda *given: function(
            self._cluster, *(one.encode() if isinstance(one, str) else one for one in given)
        )

    def fail_fetches(self, code, count=1000):
        errors = (ctypes.c_int * count)(*[code] * count)
        self.push_request_errors_array(FETCH, ctypes.c_size_t(count), errors)


def producer_for(address, **settings):
    return Producer({"bootstrap.servers": address, "log_level": 0, "linger.ms": 0} | settings)


def produce(address, topic, values):
    """With a new client, which knows nothing of an earlier topic of that name."""
    producer = producer_for(address)
    for value in values:
        producer.produce(topic, value, partition=0)
    assert producer.flush(30) == 0


@contextmanager
def noida(folder):
    """Its address. NOIDA_DB names the package's program, if that is in another environment."""
    package = importlib.util.find_spec("noida_db")
    program = os.environ.get("NOIDA_DB") or (package and Path(package.origin).with_name("noida-db"))
    if not program:
        pytest.skip("noida-db is not installed")
    port = free_port()
    flags = ["--only", "kafka", "--host", HOST, "--kafka-port", port, "--data-dir", folder / "data"]
    with Process(folder / "noida.log", [program, "start", *flags], port):
        yield f"{HOST}:{port}"


@contextmanager
def serving(handler):
    """The address of a server that runs this handler."""
    with socketserver.ThreadingTCPServer((HOST, 0), handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield f"{HOST}:{server.server_address[1]}"
        finally:
            server.shutdown()


class DropsLogins(socketserver.StreamRequestHandler):
    """A broker that offers SASL, and hangs up in the handshake, as when it restarts."""

    def handle(self):
        while size := self.rfile.read(4):
            key, _, request = struct.unpack_from(">hhi", self.rfile.read(int.from_bytes(size)))
            if key != API_VERSIONS:
                return
            keys = METADATA, SASL_HANDSHAKE, SASL_AUTHENTICATE
            versions = b"".join(struct.pack(">hhhx", key, 0, 1) for key in keys)
            reply = struct.pack(">ihb", request, 0, len(keys) + 1) + versions + bytes(5)
            self.wfile.write(len(reply).to_bytes(4) + reply)
