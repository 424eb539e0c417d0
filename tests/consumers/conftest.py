import json

import pytest

from tests.cli.conftest import command  # noqa: F401
from tests.support.redis_fixtures import anyio_backend, redis  # noqa: F401


@pytest.fixture
def dead_letters(tmp_path, graph_id):
    """Reads the default file."""
    path = tmp_path / f"{graph_id}.dead-letters.jsonl"
    return lambda: [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture
def total_weight(server, graph_id):
    """Of a graph that has one edge."""
    path = f"/graphs/{graph_id}/embedding"
    return lambda: round(server.http.get(path).json()["eigenvalues"][0], 6)
