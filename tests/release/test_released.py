"""A program written against any release keeps working.

If one of these fails, mend the code. The files under `released/` change only where a release's
answer was wrong.
"""

import json
from pathlib import Path

import pytest

import eigenstream
from tests.release import refusals, surface
from tests.release.compatible import answer_breaks, surface_breaks
from tests.release.record import CONVERSATIONS, RELEASES


def records(name):
    """Each release's version, with what it recorded under this name."""
    paths = sorted(RELEASES.glob(f"*/{name}.json"))
    assert paths
    return [(path.parent.name, json.loads(path.read_text("utf-8"))) for path in paths]


def test_every_released_name_is_there_and_takes_what_it_took(server, graph_id):
    server.http.post(f"/graphs/{graph_id}/updates", json={"add_edges": [["a", "b"]]})
    today = surface.describe(server.http)
    for version, released in records("surface"):
        breaks = list(surface_breaks(released, today))
        assert not breaks, "\n".join([f"Since {version}:", *breaks])


@pytest.mark.parametrize("name", CONVERSATIONS)
def test_a_released_conversation_gets_the_same_answers(name, server, tmp_path):
    today = dict(CONVERSATIONS[name](server, tmp_path))
    for version, released in records(name):
        breaks = list(answer_breaks(released, today, name))
        assert not breaks, "\n".join([f"Since {version}:", *breaks])


@pytest.mark.parametrize("code", refusals.NOT_PROVOKED)
def test_a_code_that_no_test_can_provoke_is_still_in_the_source(code):
    sources = Path(eigenstream.__file__).parent.rglob("*.py")
    assert any(f'"{code}"' in source.read_text("utf-8") for source in sources)
