import httpx
import pytest

from eigenstream.api.app import openapi_schema
from tests.support.replies import ok, refused

GUARDED = [
    (method.upper(), path.replace("{graph}", "guarded"))
    for path, operations in openapi_schema()["paths"].items()
    for method in operations
    if path not in ("/healthz", "/readyz")
]
# A POST to a path that has a GET is the same read.
WRITES = [
    (method, route)
    for method, route in GUARDED
    if method != "GET" and not (method == "POST" and ("GET", route) in GUARDED)
]
READER = {"Authorization": "Bearer reader-secret"}


@pytest.fixture(scope="module")
def stranger(keyed_server):
    with httpx.Client(base_url=keyed_server.url, trust_env=False) as client:
        yield client


@pytest.mark.parametrize(("method", "route"), GUARDED)
def test_every_route_needs_a_key(stranger, method, route):
    reply = stranger.request(method, route)
    refused(reply, 401, "unauthorized")
    assert reply.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "header", ["Bearer", "Bearer full", "Bearer full-secrets", "Basic full-secret", b"Bearer \xff"]
)
def test_a_wrong_key_is_refused(stranger, header):
    refused(stranger.get("/graphs", headers={"Authorization": header}), 401, "unauthorized")


@pytest.mark.parametrize(("method", "route"), WRITES)
def test_the_read_only_key_cannot_write(stranger, method, route):
    refused(stranger.request(method, route, headers=READER, json={}), 403, "read_only_key")


def test_the_read_only_key_reads(keyed_server, stranger, path):
    ok(keyed_server.http.post(f"{path}/updates", json={"add_edges": [["a", "b"]]}))
    assert ok(stranger.get(f"{path}/clusters", headers=READER))["nodes"] == ["a", "b"]
    assert ok(stranger.post(f"{path}/clusters", headers=READER, json={"node": ["b"]}))["labels"]
    assert stranger.get("/metrics", headers=READER).status_code == 200


@pytest.mark.parametrize("route", ["clusters", "embedding?operator=laplacian"])
@pytest.mark.parametrize("guest", [READER, {"Eigenstream-Dashboard": "1"}])
def test_a_guests_read_leaves_the_settings_and_a_writers_adds(keyed_server, path, route, guest):
    http = keyed_server.http
    ok(http.post(f"{path}/updates", json={"add_edges": [["a", "b"]]}))
    answer = ok(http.get(f"{path}/{route}", headers=guest))
    assert ok(http.get(path))["settings"]["operators"] == ["adjacency"]
    assert ok(http.get(f"{path}/{route}")) == answer
    assert len(ok(http.get(path))["settings"]["operators"]) == 2


@pytest.mark.parametrize("route", ["/healthz", "/readyz", "/openapi.json", "/", "/docs"])
def test_health_and_pages_are_open(stranger, route):
    assert stranger.get(route).status_code == 200


def test_keys_are_never_logged(keyed_server, stranger, path):
    stranger.get(f"{path}?key=full-secret", headers={"Authorization": "Bearer wrong-secret"})
    keyed_server.http.get(path)
    stranger.get("/healthz")
    assert path in keyed_server.log
    assert "-secret" not in keyed_server.log


def test_with_a_key_any_host_and_origin_will_do(keyed_server):
    headers = {"Host": "graphs.example", "Origin": "https://app.example"}
    ok(keyed_server.http.get("/graphs", headers=headers))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.1.other.example:8000"},
    ],
    ids=str,
)
def test_without_a_key_a_foreign_page_can_neither_read_nor_write(http, path, headers):
    code = "host_not_allowed" if "Host" in headers else "origin_not_allowed"
    refused(http.get("/graphs", headers=headers), 403, code)
    refused(http.post(f"{path}/updates", content="{}", headers=headers), 403, code)
    refused(http.get(path), 404, "graph_not_found")


@pytest.mark.parametrize("host", ["localhost:9000", "LOCALHOST", "127.0.0.1:80", "[::1]:8000"])
def test_the_servers_own_pages_are_let_in(http, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    ok(http.get("/graphs", headers=headers))


def test_other_host_names_can_be_allowed(tight_server):
    ok(tight_server.http.get("/graphs", headers={"Host": "other.example:8443"}))
    reply = tight_server.http.get("/graphs", headers={"Host": "third.example"})
    assert "EIGENSTREAM_ALLOWED_HOSTS" in refused(reply, 403, "host_not_allowed")
    ok(tight_server.http.get("/healthz", headers={"Host": "third.example"}))
