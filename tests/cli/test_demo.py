"""The demo, and `serve`."""

import itertools
import re
import signal
import subprocess
import sys
import time

from eigenstream import Client, Tracker
from eigenstream.cli import demo, main, story
from tests.support.server import server_environment


def test_the_communities_grow_merge_and_split_and_a_ring_forms():
    tracker = Tracker(**demo.SETTINGS)
    seen = []
    steps = itertools.islice(story.story(demo.SEED), demo.STEPS)
    for phase, group in itertools.groupby(steps, key=lambda step: step[0]):
        for _, batch in group:
            tracker.update(**batch)
        seen.append((phase, tracker.node_count, tracker.clusters().n_clusters))
    ring, event = tracker.dense_groups().groups[0], tracker.events()[-1]
    assert (ring.size, set(event.nodes) <= set(ring.nodes)) == (story.RING_MEMBERS, True)
    assert event.version > demo.STEPS - story.STEPS_PER_PHASE
    assert seen == [
        ("founding", 250, 5),
        ("growing", 610, 5),
        ("merging", 610, 4),
        ("splitting", 610, 6),  # The ring is a cluster too.
    ]


def test_the_endless_story_stays_within_bounds():
    edges = set()
    for _, batch in itertools.islice(story.story(0), 700):
        edges -= set(map(tuple, batch["remove_edges"]))
        edges |= set(map(tuple, batch["add_edges"]))
    assert story.MAX_NODES / 2 < len({node for edge in edges for node in edge}) <= story.MAX_NODES
    assert len(edges) <= story.MAX_NODES * story.LINKS


def test_a_demo_replaces_an_earlier_demo_and_nothing_else(command, graph_id, server):
    words = ("demo", "--steps", 2, "--interval", 0, "--json", "--graph")
    for _ in range(2):
        assert [record["version"] for record in command(*words, graph_id).records] == [1, 2]
    server.http.post(f"/graphs/{graph_id}-mine/updates", json={"add_nodes": ["a"]})
    assert "is no demo" in command(*words, f"{graph_id}-mine").err
    assert server.http.get(f"/graphs/{graph_id}-mine").json()["node_count"] == 1


def test_serve_with_the_demo_streams_until_it_is_interrupted(tmp_path):
    words = ["serve", "--demo", "--port", "0", "--data-dir", str(tmp_path)]
    with subprocess.Popen(
        [sys.executable, "-m", "eigenstream", *words],
        env=server_environment(api_key="secret"),
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            line = next(line for line in process.stderr if "Watch the demo" in line)
            deadline = time.monotonic() + 120
            with Client(re.search(r"http://[\d.:]+", line)[0], api_key="secret") as client:
                while not any(info.version > 1 for info in client.graphs()):
                    assert time.monotonic() < deadline
                    time.sleep(0.05)
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
        assert process.wait() == 0


def test_a_bad_setting_is_named_by_its_flag(capsys):
    assert main(["serve", "--port", "eighty"]) == 1
    assert capsys.readouterr().err.startswith("error: --port")
