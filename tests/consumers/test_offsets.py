import asyncio
import pickle

import orjson
import pytest

from eigenstream import Client, Tracker
from eigenstream.errors import ConflictError, InvalidInputError
from eigenstream.graph.offsets import MAX_SOURCES, moved
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.scan import scan_batch
from eigenstream.storage import store
from eigenstream.storage.scripts import Keys
from tests.support.redis_fixtures import (
    eventually,
    in_chunks,
    runtime,
    snapshot_of,
    weight,
)


def step(start, end, name="s", size=1):
    return parse_batch({"increment_edges": [["a", "b", size]], "offsets": {name: [start, end]}})


def test_a_batch_must_start_where_the_graph_stands(server, graph_id):
    def post(offsets, edge=("a", "b", 1)):
        body = {"increment_edges": [edge], "offsets": offsets}
        return server.http.post(f"/graphs/{graph_id}/updates", json=body)

    assert post({"p/0": [0, 5]}).json()["code"] == "offset_mismatch"
    assert server.http.get(f"/graphs/{graph_id}").status_code == 404
    assert post({"p/0": [None, 5], "r": [None, "7-1"]}).status_code == 200
    for stale in {"p/0": [None, 5]}, {"p/0": ["5", 6]}, {"p/0": [5, 6], "r": ["7-0", "8-0"]}:
        assert post(stale).status_code == 409
    assert post({"p/0": [5, 6]}, ("a", "b", 1e300)).status_code == 422
    assert post({"p/0": [5, 9]}).status_code == post(None).status_code == 200
    info = server.http.patch(f"/graphs/{graph_id}", json={"k": 3}).json()
    assert (info["version"], info["offsets"]) == (3, {"p/0": 9, "r": "7-1"})
    post({"r": ["7-1", None]}).raise_for_status()
    assert server.http.get(f"/graphs/{graph_id}").json()["offsets"] == {"p/0": 9}


@pytest.mark.parametrize(
    "offsets",
    [
        [],
        {"s": 5},
        {"s": [1, 2, 3]},
        {"": [None, 1]},
        {"s\n": [None, 1]},
        {"s" * 321: [None, 1]},
        *({"s": [None, end]} for end in (-1, 1.0, True, 2**63, "", "x" * 129, [1], {"a": 1})),
        {str(source): [None, 1] for source in range(MAX_SOURCES + 1)},
    ],
)
def test_malformed_offsets_are_refused(offsets):
    with pytest.raises(InvalidInputError) as caught:
        parse_batch({"offsets": offsets})
    assert caught.value.code == "invalid_offsets"
    assert scan_batch(orjson.dumps({"offsets": offsets}), max_id_length=9) is None


def test_the_client_and_a_pickled_tracker_keep_offsets(server, graph_id):
    batch = {"increment_edges": [("a", "b")], "offsets": {"s": (None, 4)}}
    tracker = Tracker()
    tracker.update(**batch)
    with pytest.raises(InvalidInputError):
        tracker.update(add_edges=[("a", "b", 1e300)], offsets={"s": (4, 5)})
    tracker = pickle.loads(pickle.dumps(tracker))
    with Client(server.url) as client:
        client.update(graph_id, **batch)
        for repeat in lambda: tracker.update(**batch), lambda: client.update(graph_id, **batch):
            with pytest.raises(ConflictError, match="stands at 4"):
                repeat()
        assert client.info(graph_id).offsets == tracker.offsets == {"s": 4}


def test_the_limit_on_sources_holds_across_batches():
    full = {str(source): 0 for source in range(MAX_SOURCES)}
    with pytest.raises(InvalidInputError, match="1,024 sources"):
        moved(full, {"new": (None, 1)})
    assert "new" in moved(full, {"new": (None, 1), "0": (0, None)})


def test_the_scanner_reads_offsets_as_the_parser_does():
    body = {"offsets": {'{é}"\\/0': [None, 2**63 - 1], "b": ["1-0", "}"]}, "add_edges": [[1, 2]]}
    assert scan_batch(orjson.dumps(body), max_id_length=9).offsets == parse_batch(body).offsets
    assert scan_batch(b'{"offsets": {"a": [1, 2], "a": [2, 3]}}', max_id_length=9) is None


@pytest.mark.anyio
@pytest.mark.parametrize("stored_as", ["entries", "checkpoints", "whole graphs"])
async def test_offsets_hold_across_replicas_restarts_and_snapshots(
    tmp_path, redis, monkeypatch, stored_as
):
    if stored_as == "whole graphs":
        monkeypatch.setattr(store, "MAX_ENTRY_BYTES", 0)
    async with runtime(tmp_path, redis.url) as one, runtime(tmp_path, redis.url) as other:
        for start, end in (None, 1), (1, 2), (2, 3):
            tries = [rt.update("g", step(start, end)) for rt in (one, other, one)]
            outcomes = await asyncio.gather(*tries, return_exceptions=True)
            assert sum(isinstance(outcome, ConflictError) for outcome in outcomes) == 2
        await asyncio.gather(one.update("g", step(3, 4)), one.update("g", step(4, 5)))
        if stored_as == "checkpoints":
            redis.client.hset(Keys.of("g").head, "logged", 2**30)
            await one.update("g", step(None, "x", "other", 0))
            await eventually(lambda: redis.client.exists(Keys.of("g").checkpoint))
        saved = await snapshot_of(other)
    async with runtime(tmp_path, redis.url) as restarted:
        await restarted.update("g", step(5, 6))
        assert await weight(restarted) == 6
        info, _ = await restarted.import_snapshot("g", in_chunks(saved))
        assert info.offsets["s"] == (await restarted.info("g")).offsets["s"] == 5
    async with runtime(tmp_path, redis.url) as restored:
        await restored.update("g", step(5, 6))
        assert await weight(restored) == 6
