import pytest

from tests.support.server import Server


@pytest.fixture(scope="session")
def keyed_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keyed")
    keys = {"api_key": "full-secret", "read_only_api_key": "reader-secret"}
    with Server(folder, access_log=True, **keys) as running:
        yield running


@pytest.fixture(scope="session")
def tight_server(tmp_path_factory):
    limits = {
        "max_body_bytes": "100KB",
        "max_json_values": 5000,
        "max_id_length": 12,
        "max_k": 100,
        "memory_budget": "40MB",
        "allowed_hosts": "graphs.example, Other.example",
    }
    with Server(tmp_path_factory.mktemp("tight"), **limits) as running:
        yield running


@pytest.fixture
def http(server):
    return server.http


@pytest.fixture
def path(graph_id):
    return f"/graphs/{graph_id}"
