"""The solver on Dask, against dense truth and against itself in one process."""

import numpy as np
import pytest

from benchmarks.speed.cluster import local_cluster
from eigenstream import Tracker, library
from eigenstream.errors import UnavailableError
from eigenstream.spectral.cluster import dask_cluster, job, tasks
from eigenstream.spectral.cluster.blocks import ClusterBlocks
from eigenstream.spectral.cluster.dask_cluster import DaskCluster
from eigenstream.spectral.guard.probe import probe, search_start
from eigenstream.spectral.guard.record import Levels
from eigenstream.spectral.operators import operator_of
from eigenstream.spectral.solve import complete
from eigenstream.spectral.solve.blocks import Blocks
from tests.support.directed import Directed
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:::distributed")
EDGES = power_law_edges(500)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2, processes=False) as running:
        yield running


@pytest.fixture(autouse=True)
def _as_a_large_graph(monkeypatch):
    monkeypatch.setattr(complete, "FIRST_DENSE", 0)
    monkeypatch.setattr(complete, "FIRST_POLISHED", 0)
    monkeypatch.setattr(dask_cluster, "PAUSE_SECONDS", 0)


def on(client, kind=Tracked, budget=0, **settings):
    graph = kind(**{"k": 4} | settings)
    graph.tracked.site.cluster = DaskCluster(client, 100, budget)
    return graph


@pytest.mark.parametrize(("kind", "name"), [(Tracked, OPERATORS[0]), (Directed, OPERATORS[1])])
def test_the_contract_holds_and_the_probe_finds_what_it_finds_here(client, kind, name):
    graph = on(client, kind, operators=[name], k=(k := 17 if kind is Tracked else 4))
    assert graph.apply(add_edges=EDGES).from_cluster
    graph.check()
    more = random_edges(np.random.default_rng(0), 520, 200)
    assert graph.apply(add_edges=more, remove_nodes=[400]).from_cluster
    graph.check()

    tracked = graph.tracked
    operator, basis = operator_of(tracked.graph, name, tracked.settings), tracked.pairs[name].basis
    values, others = np.append(basis.values[-1], basis.values[1:]), np.arange(basis.width) > 0
    lacking = basis._replace(values=values, rotation=basis.rotation * others)
    levels = Levels.above(operator, lacking.values, k, 0.05)
    start = search_start(tracked.graph, None, np.random.default_rng(0))
    for blocks in Blocks(operator.matrix()), ClusterBlocks(operator.matrix(), job.Job(client)):
        found = probe(operator, blocks, lacking, np.zeros(lacking.width), levels, start)
        assert found.strength == pytest.approx(basis.values[0], rel=1e-3)
        direction = found.vector[:, 0] / np.linalg.norm(found.vector)
        assert abs(direction @ basis.unit_rows(slice(len(start)))[:, 0]) > 0.99


def test_rounds_and_missing_pairs_need_no_whole_block(client):
    paths = [[start + step, start + step + 1] for start in range(0, 400, 4) for step in range(3)]
    graph = on(client)
    graph.apply(add_edges=[*paths, *([0, f"leaf {leaf}"] for leaf in range(50))])
    graph.check()
    group = [[f"g{a}", f"g{b}"] for a in range(9) for b in range(a)]
    assert graph.apply(add_edges=[*group, *([f"x{n}", f"y{n}"] for n in range(40))]).from_cluster
    graph.check()


def test_the_number_of_workers_and_the_loss_of_one_change_no_bit(client, monkeypatch):
    (usual := on(client)).apply(add_edges=EDGES)
    with local_cluster(3, processes=False) as other:
        measured, passes = ClusterBlocks.measured, []

        def losing_a_worker(*args):
            passes.append(usual.tracked.site.progress or graph.tracked.site.progress)
            if len(passes) == 2:
                other.sync(next(iter(other.cluster.workers.values())).close)
            return measured(*args)

        monkeypatch.setattr(ClusterBlocks, "measured", losing_a_worker)
        (graph := on(other)).apply(add_edges=EDGES)
        assert len(other.nthreads()) == 2
    np.testing.assert_array_equal(graph.vectors(), usual.vectors())
    assert [one.stage for one in passes[:2]] == ["solving"] * 2
    assert passes[1].residual > 0.05
    assert graph.tracked.site.progress is None


def test_with_no_workers_it_solves_here_if_that_fits_and_else_changes_nothing():
    with local_cluster(0, processes=False) as idle:
        graph = on(idle)
        with pytest.raises(UnavailableError, match=r"it has no workers[.] Solving here would need"):
            graph.apply(add_edges=EDGES)
        assert (graph.tracked.version, graph.tracked.graph.node_count) == (0, 0)
        graph = on(idle, budget=1e9)
        assert not graph.apply(add_edges=EDGES).from_cluster
        graph.check()


def test_a_worker_with_another_version_is_refused_by_name(client, monkeypatch):
    monkeypatch.setattr(job, "tasks", type("Tasks", (), {"VERSION": "9.9"})())
    job.tasks.__name__ = tasks.__name__
    with pytest.raises(
        UnavailableError, match=r"worker [01] has Eigenstream 0\.\S+ and this is 9.9"
    ):
        on(client).apply(add_edges=EDGES)


def test_a_tracker_takes_a_client(client, monkeypatch):
    monkeypatch.setattr(library, "MIN_CLUSTER_NODES", 100)
    monkeypatch.setattr(Blocks, "measured", lambda *_: pytest.fail("It ran here."))
    values = Tracker(EDGES, k=3, cluster=client).embedding().eigenvalues
    monkeypatch.undo()
    np.testing.assert_allclose(values, Tracked(EDGES, k=3).values(), rtol=0.01)
    with pytest.raises(ValueError, match=r"distributed\.Client"):
        Tracker(cluster="tcp://127.0.0.1:8786")
