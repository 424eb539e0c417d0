"""Probes and refinements on another thread, on a small graph that is treated as a large one."""

import copy
import gc
import threading
import time
from itertools import combinations, islice

import numpy as np
import pytest

from eigenstream.graph.parse import parse_batch
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.solve.blocks import Blocks
from eigenstream.spectral.strategies.certified import CertifiedStrategy
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.support.background import treat_as_large
from tests.support.directed import Directed
from tests.support.spectra import OPERATORS, Tracked, power_law_edges

EDGES = np.random.default_rng(0).permutation(power_law_edges(700, each=10)).tolist()
START = 5500


@pytest.fixture(autouse=True)
def _every_graph_is_large(monkeypatch):
    treat_as_large(monkeypatch)


def bodies(count):
    """Edges come and go, and so do nodes, whose slots are reused."""
    for step in range(count):
        yield {
            "add_edges": [*EDGES[START + 3 * step :][:3], [f"new {step}", step]],
            "remove_edges": [EDGES[step]],
            "remove_nodes": [f"new {step - 3}"],
        }


def background_threads():
    return [one for one in threading.enumerate() if one.name == "eigenstream-background"]


def until_refining(graph, name="adjacency"):
    stream = bodies(400)
    while not graph.tracked.pairs[name].is_being_refined:
        graph.apply(**next(stream))
    return stream


@pytest.mark.parametrize(
    ("name", "kind"), [(OPERATORS[0], Tracked), (OPERATORS[1], Tracked), (OPERATORS[0], Directed)]
)
def test_the_contract_holds_while_jobs_run_and_when_they_are_adopted(name, kind):
    graph, adopted = kind(EDGES[:START], k=6, operators=[name]), set()
    for step, body in enumerate(bodies(150)):
        underway = graph.tracked.pairs[name].underway
        report = graph.apply(**body)
        if underway and report.reason in ("residual", "probe_scheduled"):
            adopted.add((report.reason, underway.is_refinement))
        if report.refined or step % 50 == 0:
            graph.check()
    assert adopted == {("residual", True), ("probe_scheduled", False)}


def test_light_steps_go_on_while_a_refinement_is_held_up(monkeypatch):
    graph, release, solve = Tracked(EDGES[:START], k=6), threading.Event(), CertifiedStrategy.solve

    def held_up(*arguments):
        assert threading.current_thread() in background_threads()
        release.wait(60)
        return solve(*arguments)

    monkeypatch.setattr(CertifiedStrategy, "solve", held_up)
    stream = until_refining(graph)
    assert [graph.apply(**next(stream)).reason for _ in range(5)] == ["light_step"] * 5
    assert background_threads()
    assert not graph.tracked.view().is_resumable
    release.set()
    while not graph.apply(**next(stream)).refined:
        pass
    graph.check()


def test_rollbacks_and_restores_leave_the_numbers_as_they_are():
    tracked = Tracked(EDGES[:START], k=6).tracked
    twin, restored_while = copy.deepcopy(tracked), set()
    for body in bodies(120):
        abandoned = twin.begin()
        abandoned.add(parse_batch({"add_edges": EDGES[-9:], "remove_nodes": [699]}))
        abandoned.solve()
        abandoned.rollback()
        assert twin.apply(parse_batch(body)) == tracked.apply(parse_batch(body))
        if twin.view().is_resumable:
            restored_while.add(twin.pairs["adjacency"].underway is not None)
            twin = TrackedGraph.restore(twin.export())
    assert restored_while == {False, True}


def test_a_solve_stops_the_job_that_it_replaces_and_a_rollback_loses_nothing(monkeypatch):
    graph, twin, solve = Tracked(EDGES[:START], k=6), Tracked(EDGES[:START], k=6), Blocks.measured
    rest = list(islice(until_refining(twin), 40))
    expected = [twin.apply(**body) for body in rest]

    def endless_in_the_background(*arguments):
        while threading.current_thread() in background_threads():
            stop_if_cancelled()
            time.sleep(0.001)
        return solve(*arguments)

    del twin
    monkeypatch.setattr(Blocks, "measured", endless_in_the_background)
    until_refining(graph)
    job, abandoned = graph.tracked.pairs["adjacency"].underway.job, graph.tracked.begin()
    assert job.is_running
    abandoned.add(parse_batch({"add_edges": EDGES[START:]}))
    assert abandoned.solve().reason == "large_batch"
    assert not job.is_running
    abandoned.rollback()
    monkeypatch.setattr(Blocks, "measured", solve)
    assert [graph.apply(**body) for body in rest] == expected
    assert any(report.refined for report in expected)


def test_a_group_that_grows_during_a_refinement_is_found():
    graph = Tracked(EDGES[:START], k=6)
    until_refining(graph)
    for edge in combinations("abcdefgh", 2):
        graph.apply(add_edges=[[*edge, 3]])
    graph.check()
    assert abs(graph.values() - 21).min() < 0.5


@pytest.mark.parametrize("stage", ["probe", "solve", "advance"])
def test_a_job_that_fails_is_logged_and_gives_the_same_numbers(monkeypatch, caplog, stage):
    graph, twin = (Tracked(EDGES[:START], k=6) for _ in range(2))
    expected = [twin.apply(**body) for body in bodies(120)]
    work = getattr(CertifiedStrategy, stage)

    def failing_at_the_end(*arguments):
        result = work(*arguments)
        if threading.current_thread() in background_threads():
            raise MemoryError("the first failure")
        return result

    monkeypatch.setattr(CertifiedStrategy, stage, failing_at_the_end)
    assert [graph.apply(**body) for body in bodies(120)] == expected
    assert "the first failure" in caplog.text


def test_a_transaction_with_no_batch_can_adopt_a_refinement():
    graph = Tracked(EDGES[:START], k=6)
    stream = until_refining(graph)
    graph.apply(**next(stream))
    version, residual = graph.tracked.version, graph.tracked.residual
    transaction = graph.tracked.begin()
    transaction.adopt_jobs()
    assert transaction.solve().refined
    transaction.commit()
    assert graph.tracked.view().is_resumable
    assert graph.tracked.version == version
    assert graph.tracked.residual < residual
    graph.check()


def test_dropping_the_graph_ends_its_thread():
    graph = Tracked(EDGES[:START], k=6)
    until_refining(graph)
    line = graph.tracked.pairs["adjacency"].underway.job._worker._line
    del graph
    gc.collect()
    assert line.pace.cancelled
