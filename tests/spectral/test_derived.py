"""One rule says when a derived value is stale."""

import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor

import networkx as nx
import pytest

from eigenstream import Tracker
from eigenstream.spectral.derived import Derived, Kind
from eigenstream.spectral.linalg.parallel import Pace, paced

WORDS = Kind[str](most=2, nbytes=len)


def test_a_value_is_current_in_its_own_state_and_a_start_in_any_other():
    first = Derived()
    second = first.following()
    assert first.get(WORDS, 0, lambda start: f"{start} a") == "None a"
    assert first.get(WORDS, 0, pytest.fail) == "None a"
    assert second.current(WORDS, 0) is None
    assert second.get(WORDS, 0, lambda start: f"{start} b") == "None a b"
    assert first.get(WORDS, 0, lambda _: "late") == "late"
    assert second.current(WORDS, 0) == "None a b"


def test_each_kind_keeps_the_values_used_last_and_counts_their_bytes():
    derived, others = Derived(), Kind[str](most=1, nbytes=len)
    derived.keep(others, 0, "x")
    for key, word in [(0, "aa"), (1, "bbb"), (0, "aa"), (2, "cccc")]:
        derived.get(WORDS, key, lambda _, word=word: word)
    assert derived.items(WORDS) == [(0, "aa"), (2, "cccc")]
    assert derived.nbytes == 7


def test_threads_that_ask_at_once_share_the_work():
    derived, made, all_asking = Derived(), [], threading.Barrier(4)

    def ask(_):
        all_asking.wait()
        return derived.get(WORDS, 0, lambda _: made.append(1) or "a")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == ["a"] * 4
    assert made == [1]


def test_new_settings_outdate_a_trackers_clusters():
    tracker = Tracker(nx.planted_partition_graph(12, 40, 0.5, 0.005, seed=0), k=4)
    assert tracker.clusters().n_clusters < 12
    tracker.configure(k=32)
    assert tracker.clusters().n_clusters == 12


def test_pageranks_count_in_the_graphs_size_and_stop_when_cancelled():
    tracker = Tracker(nx.path_graph(100), k=2)
    before = tracker._tracked.nbytes
    for node in range(10):
        tracker.central_nodes(measure="pagerank", from_nodes=[node])
    assert tracker._tracked.nbytes == before + 4 * 8 * 100
    with paced(Pace(cancelled=True)), pytest.raises(CancelledError):
        tracker.central_nodes(measure="pagerank")
