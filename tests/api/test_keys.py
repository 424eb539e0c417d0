"""A server that two teams share."""

import json
import stat
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from eigenstream.api.app import ROUTERS
from eigenstream.api.http.access import Access, authorize
from eigenstream.api.keys import MAX_FILE_BYTES, changing_keys, new_key, read_keys
from eigenstream.cli import main
from eigenstream.errors import ForbiddenError, InvalidInputError, UnauthorizedError
from eigenstream.settings import load_settings
from tests.support.replies import ok, refused
from tests.support.server import Server

# From the routers and not the schema, which lacks the dashboard's routes.
ROUTES = sorted({(m, route.path) for r in ROUTERS for route in r.routes for m in route.methods})
OF_A_GRAPH = [(method, path) for method, path in ROUTES if "{graph}" in path]
EDGE = {"add_edges": [["private-ann", "private-bob"]]}
STREAM = {"Accept": "text/event-stream"}


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def add(file, name, *graphs, read_only=False):
    key, secret = new_key(name, list(graphs), read_only=read_only)
    with changing_keys(file) as keys:
        keys.append(key)
    return bearer(secret)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("keys") / "keys.json"


@pytest.fixture(scope="module")
def teams(file):
    return {
        "red": add(file, "red", "red-*"),
        "blue": add(file, "blue", "blue-*", "navy"),
        "viewer": add(file, "viewer", "red-*", read_only=True),
    }


@pytest.fixture(scope="module")
def shared(file, teams):
    with Server(file.parent, keys_file=file, api_key="old-secret", auto_create=False) as server:
        for team in "red", "blue":
            ok(server.http.put(f"/graphs/{team}-1", headers=teams[team]), 201)
            ok(server.http.post(f"/graphs/{team}-1/updates", json=EDGE, headers=teams[team]))
        yield server


def walk(server, headers, graph, routes=OF_A_GRAPH):
    for method, path in routes:
        url = path.format(graph=graph, name="a-pin")
        yield (method, path), server.http.request(method, url, headers=headers, json={})


def test_a_key_reaches_no_other_graph_by_any_route(shared, teams):
    others = {"red": "blue-1", "blue": "red-1", "viewer": "blue-1"}
    for team, graph in [
        *others.items(),
        ("red", "blue-absent"),
        ("red", "RED-1"),
        ("red", "ared-"),
    ]:
        for _, reply in walk(shared, teams[team] | STREAM, graph):
            refused(reply, 403, "graph_not_allowed")
    assert shared.http.head("/graphs/blue-1", headers=teams["red"]).status_code == 403
    refused(
        shared.http.get("/graphs/red-1%2F..%2Fblue-1", headers=teams["red"]),
        422,
        "invalid_graph_id",
    )
    assert ok(shared.http.get("/graphs/blue-1"))["version"] == 1


def test_a_key_reaches_its_own_graphs_and_a_read_only_one_cannot_write(shared, teams):
    for team in "red", "blue":
        assert not {401, 403} & {r.status_code for _, r in walk(shared, teams[team], f"{team}-2")}
    for (method, path), reply in walk(shared, teams["viewer"], "red-1"):
        if method == "GET" or (method == "POST" and ("GET", path) in ROUTES):
            assert reply.status_code not in (401, 403)
        else:
            refused(reply, 403, "read_only_key")
    after = ok(shared.http.get("/graphs/red-1"))
    assert (after["version"], after["settings"]["operators"]) == (1, ["adjacency"])


def test_no_other_route_shows_another_teams_graph_or_is_open(shared, teams):
    others = [route for route in ROUTES if route not in OF_A_GRAPH]
    for (_, path), reply in walk(shared, teams["red"], "", others):
        assert reply.status_code == 200
        assert "blue-1" not in reply.text
        assert ("red-1" in reply.text) == (path in ("/graphs", "/metrics"))
    assert "blue-1" in shared.http.get("/metrics").text
    passed = {
        path for (_, path), r in walk(shared, bearer("x"), "red-1", ROUTES) if r.status_code != 401
    }
    assert passed == {"/healthz", "/readyz"}


def test_a_new_route_that_names_no_graph_is_denied():
    with pytest.raises(ForbiddenError):
        authorize(new_key("red", ["red-*"], read_only=False)[0], "/new", None, writes=False)


def test_a_revoked_key_is_refused_at_once_and_its_stream_ends(shared, file, capsys):
    flag = ["--keys-file", str(file)]
    assert main(["key", "new", "brief", "--graphs", "red-1, other", "--read-only", *flag]) == 0
    (secret,) = capsys.readouterr().out.splitlines()
    assert secret not in file.read_text()
    assert main(["key", "list", "--json", *flag]) == 0
    listed = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert listed == {"name": "brief", "graphs": ["red-1", "other"], "read_only": True}
    assert main(["key", "new", "brief", "--graphs", "*", *flag]) == 1

    headers = bearer(secret) | STREAM
    with shared.http.stream("GET", "/graphs/red-1/events", headers=headers, timeout=10) as reply:
        assert reply.status_code == 200
        assert main(["key", "revoke", "brief", *flag]) == 0
        refused(shared.http.get("/graphs", headers=headers), 401, "unauthorized")
        assert reply.read() == b":\n\n"
    assert main(["key", "revoke", "brief", *flag]) == 1
    assert "Traceback" not in shared.log


def broken(good):
    first = json.loads(good)[0]
    yield from (None, b"", good[:-9], b"{}", b"\xff", b"[" * 5000, good + b" " * MAX_FILE_BYTES)
    for keys in [first, first], [first | {"graphs": "red-*"}], [first | {"es_pasted": 1}]:
        yield json.dumps(keys).encode()
    yield json.dumps([first | {"sha256": "es_pasted"}]).encode()
    yield good.replace(b"read_only", b"readonly")


def test_a_broken_file_allows_nothing_until_it_is_mended(shared, file, teams):
    good = file.read_bytes()
    for content in broken(good):
        file.unlink() if content is None else file.write_bytes(content)
        for headers in teams["red"], bearer("x"):
            refused(shared.http.get("/graphs", headers=headers), 503, "keys_unavailable")
        refused(shared.http.get("/graphs", headers={"Authorization": ""}), 401, "unauthorized")
        ok(shared.http.get("/graphs"))
        with pytest.raises(InvalidInputError, match="keys file"):
            read_keys(file)
        file.write_bytes(good)
        ok(shared.http.get("/graphs", headers=teams["red"]))
    assert "cannot be used" in shared.log
    assert "es_pasted" not in shared.log


def test_a_server_does_not_start_without_its_file_nor_open_with_an_empty_one(tmp_path):
    settings = load_settings(keys_file=tmp_path / "keys.json")
    with pytest.raises(InvalidInputError, match="key new"):
        Access(settings)
    settings.keys_file.write_text("[]")
    with pytest.raises(UnauthorizedError):
        Access(settings).key_of({b"host": b"localhost"})


def test_writers_of_the_file_take_turns_and_keep_its_mode(tmp_path):
    file = tmp_path / "keys.json"
    add(file, "first", "*")
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    file.chmod(0o640)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: add(file, f"key{number}", "*"), range(12)))
    assert len(read_keys(file)) == 13
    assert (stat.S_IMODE(file.stat().st_mode), list(tmp_path.iterdir())) == (0o640, [file])


@pytest.mark.parametrize(("name", "graph"), [("a b", "*"), ("$A", "*"), ("a", ""), ("a", "[ab]")])
def test_a_bad_name_or_pattern_is_refused(name, graph):
    with pytest.raises(InvalidInputError):
        new_key(name, [graph], read_only=False)


def test_changes_are_logged_with_the_keys_name_and_nothing_secret(shared, teams):
    with httpx.Client(base_url=shared.url, headers=teams["blue"], trust_env=False) as blue:
        path = "/graphs/navy"
        ok(blue.put(path), 201)
        ok(blue.post(f"{path}/updates", json=EDGE))
        ok(blue.patch(path, json={"k": 3}))
        ok(blue.put(f"{path}/snapshot", content=blue.get(f"{path}/snapshot").content))
        ok(blue.post(f"{path}/erase", json={"nodes": ["private-ann"]}))
        assert blue.delete(path).status_code == 204
        ok(blue.get("/graphs"))
    lines = [json.loads(line) for line in shared.log.splitlines() if path in line]
    assert [(line["key"], line["action"].split("_")[0]) for line in lines] == [
        ("blue", action) for action in ("create", "configure", "restore", "erase", "delete")
    ]
    secrets = [headers["Authorization"].split()[1] for headers in teams.values()]
    assert not any(word in shared.log for word in ["private-", "old-secret", *secrets])


def test_with_no_auto_create_only_put_makes_a_graph(shared):
    path, rows = "/graphs/absent", b"a b\n"
    refused(shared.http.post(f"{path}/updates", json=EDGE), 404, "graph_not_found")
    for route in "import", "import?directed=true", "import/parts", "preview":
        refused(shared.http.post(f"{path}/{route}", content=rows), 404, "graph_not_found")
    refused(shared.http.get(path), 404, "graph_not_found")
