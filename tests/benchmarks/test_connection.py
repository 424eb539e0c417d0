import pytest

from benchmarks.speed.connection import Connection, RequestError


def test_a_refusal_is_never_timed_as_an_answer(server):
    with Connection(server.port) as connection:
        with pytest.raises(RequestError, match=r"404.*graph_not_found"):
            connection.request("GET", "/graphs/never-made")
        assert connection.request("GET", "/healthz").json() == {"status": "ok"}
