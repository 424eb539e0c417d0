import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.storage.connection import Connection
from eigenstream.storage.deployment.url import read_url

pytestmark = pytest.mark.anyio

SERVER = "redis://app:hunter2@127.0.0.1"


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        (f"{SERVER}?decode_responses=True", "'decode_responses'.*Remove it"),
        (f"{SERVER}?decode_responses=False", "'decode_responses'"),
        (f"{SERVER}?timeout=5", "'timeout'.*EIGENSTREAM_REDIS_TIMEOUT"),
        (f"{SERVER}?retry=3", "'retry'"),
        (f"{SERVER}?ssl=true", "rediss://"),
        (f"{SERVER}?ssl_cert_reqs=none", "rediss://"),
        (f"{SERVER}?sentinel_password=hunter2", r"redis\+sentinel://"),
        (f"{SERVER}?socket_timeout=soon", "value of socket_timeout"),
        (f"{SERVER}?max_connections=-1", "value of max_connections"),
        (f"{SERVER}:port", "value of port"),
        ("rediss://127.0.0.1?ssl_ca_certs=/no/such.pem", "not there, in ssl_ca_certs"),
        ("rediss://127.0.0.1?ssl_cert_reqs=maybe", "wrong value"),
        ("redis://:?hunter2=1@127.0.0.1", "percent-encoded"),
        ("redis://:hunter2/x@127.0.0.1", "percent-encoded"),
        ("unix:///redis.sock?socket_keepalive=true", "'socket_keepalive'"),
        ("http://127.0.0.1", "redis://host:port"),
        ("redis+sentinel://127.0.0.1:26379", "host:port/name"),
        ("redis+sentinel://127.0.0.1:26379,/main", "host:port/name"),
        ("redis+sentinel://127.0.0.1/main?decode_responses=1", "'decode_responses'"),
    ],
)
def test_a_url_that_cannot_work_is_refused_without_its_password(url, advice):
    with pytest.raises(InvalidInputError, match=f"EIGENSTREAM_REDIS_URL.*{advice}") as caught:
        Connection(url, timeout=1)
    assert "hunter2" not in str(caught.value)


def test_a_sentinel_url_gives_each_side_its_own_login():
    url = read_url("rediss+sentinel://app:p%40ss@one,[::1]:7000/my%20main/2?sentinel_password=s")
    assert (url.sentinels, url.primary_name) == ([("one", 26379), ("::1", 7000)], "my main")
    assert [url.options[name] for name in ("username", "password", "db")] == ["app", "p@ss", 2]
    assert (url.tls, url.sentinel_login) == (True, {"password": "s"})


async def test_the_options_of_a_url_shared_with_other_programs_work(redis):
    options = "protocol=3&retry_on_timeout=true&encoding=utf-8&socket_timeout=9&max_connections=2"
    connection = Connection(f"{redis.url}/3?client_name=graphs&{options}", timeout=30)
    await connection.check_writable()
    own = await connection.call("CLIENT", "INFO")
    await connection.close()
    assert {b"name=graphs", b"db=3", b"resp=2"} <= set(own.split())
