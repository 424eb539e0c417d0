import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from eigenstream.api.app import openapi_schema
from tests.support.replies import ok
from tests.support.server import Server

STORED = Path(__file__).resolve().parents[2] / "openapi" / "openapi.json"
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_the_stored_schema_is_current(http):
    assert json.loads(STORED.read_text("utf-8")) == ok(http.get("/openapi.json")), (
        "Run scripts/openapi."
    )


@pytest.mark.parametrize(
    ("method", "route"),
    [
        ("get", ""),
        ("patch", ""),
        ("post", "/updates"),
        ("post", "/import"),
        ("get", "/history"),
        ("get", "/nodes"),
        ("get", "/edges"),
        ("get", "/embedding"),
        ("get", "/central-nodes"),
        ("get", "/similar-nodes"),
        ("get", "/scores"),
        ("get", "/clusters"),
        ("get", "/pins"),
        ("get", "/movers"),
        ("get", "/dense-groups"),
        ("get", "/events"),
    ],
)
def test_the_examples_work_and_replies_have_just_the_documented_fields(http, path, method, route):
    schema = openapi_schema()
    operation = schema["paths"]["/graphs/{graph}" + route][method]
    ok(http.post(f"{path}/updates", json={"add_edges": [["ann", "bob"], ["bob", "cy"]]}))
    body = None
    for media in operation.get("requestBody", {}).get("content", {}).values():
        jsonschema.validate(media["example"], schema | media["schema"])
        body = media["example"] if route == "/import" else json.dumps(media["example"])
    http.put(f"{path}/pins/p").raise_for_status()
    params = {
        "/similar-nodes": {"node": "ann"},
        "/scores": {"source": "ann", "target": "zed"},
        "/embedding": {"align": "p"},
        "/movers": {"since": "p"},
    }.get(route, {})
    if any(parameter["name"] == "missing" for parameter in operation.get("parameters", ())):
        params["missing"] = "skip"
    reply = ok(http.request(method, path + route, content=body, params=params))

    reference = operation["responses"]["200"]["content"]["application/json"]["schema"]
    jsonschema.validate(reply, schema | reference)
    documented = schema["components"]["schemas"][reference["$ref"].rpartition("/")[2]]
    assert set(reply) == set(documented["properties"]) - {"results"}  # only for many nodes


def test_generated_requests_get_no_500_and_no_reply_outside_the_schema(tmp_path):
    # Most requests go to a graph that exists, or they would all end at 404.
    (tmp_path / "schemathesis.toml").write_text(
        '[[operations]]\ninclude-method = ["GET", "POST", "PATCH"]\n'
        'parameters = { "path.graph" = "kept" }\n'
    )
    with Server(tmp_path) as server:
        edges = [[node, (node * node + 1) % 20] for node in range(20)] + [["ann", 0]]
        ok(server.http.post("/graphs/kept/updates", json={"add_edges": edges}))
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        options = ["--seed=1", "--max-examples=10", "--phases=examples,coverage,fuzzing"]
        run = subprocess.run(
            [*command, *options, f"--checks={','.join(CHECKS)}", "--generation-database=none"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=400,
        )
        assert run.returncode == 0, run.stdout + run.stderr
        assert "Traceback" not in server.log
