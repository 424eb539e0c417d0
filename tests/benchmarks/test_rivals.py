"""Each rival against its formula, written out densely and pair by pair."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from benchmarks import metrics
from benchmarks.trackers import lineup
from benchmarks.trackers.base import snapshots
from benchmarks.trackers.iasc import iasc_step
from benchmarks.trackers.perturbation import residual_modes_step, trip_basic_step, trip_step
from benchmarks.trackers.timers import RESTART_GAP, Timers, least_loss_bound, loss
from benchmarks.truth import Pairs, solve
from benchmarks.workloads.generators import power_law
from benchmarks.workloads.schedule import by_degree, by_time
from eigenstream.spectral.settings import GraphSettings

OLD, NEW, K = 30, 4, 6
FIRST_ORDER = [trip_basic_step, trip_step, residual_modes_step]
EDGES = np.random.default_rng(0).permutation(power_law(150, 700))


def symmetric(size, seed):
    matrix = np.random.default_rng(seed).standard_normal((size, size))
    return matrix + matrix.T


def exact(matrix, k=K):
    return Pairs(*np.linalg.eigh(csr_array(matrix).toarray())).leading(k)


PAIRS = exact(symmetric(OLD, 0))
CHANGE = 0.05 * symmetric(OLD + NEW, 1)
VALUES, X = PAIRS.values, np.vstack([PAIRS.vectors, np.zeros((NEW, K))])


def basic_vector(j):
    others = (i for i in range(K) if i != j)
    terms = (X[:, i] @ CHANGE @ X[:, j] / (VALUES[j] - VALUES[i]) * X[:, i] for i in others)
    return X[:, j] + sum(terms)


def trip_vector(j):
    shifted = np.diag(VALUES[j] + X[:, j] @ CHANGE @ X[:, j] - VALUES)
    return X[:, j] + X @ np.linalg.solve(shifted - X.T @ CHANGE @ X, X.T @ CHANGE @ X[:, j])


def residual_modes_vector(j, mu=0.0):
    outside = (np.eye(OLD + NEW) - X @ X.T) @ CHANGE @ X[:, j]
    return basic_vector(j) + outside / (VALUES[j] - mu)


@pytest.mark.parametrize(
    ("step", "vector", "options"),
    [
        (trip_basic_step, basic_vector, {}),
        (trip_step, trip_vector, {}),
        (residual_modes_step, residual_modes_vector, {}),
        (residual_modes_step, residual_modes_vector, {"mu": 1.5}),
    ],
)
def test_a_first_order_step_follows_its_formula(step, vector, options):
    found = step(PAIRS, csr_array(CHANGE), **options)
    for j in range(K):
        expected = vector(j, **options)
        assert found.values[j] == pytest.approx(VALUES[j] + X[:, j] @ CHANGE @ X[:, j])
        np.testing.assert_allclose(found.vectors[:, j], expected / np.linalg.norm(expected))


@pytest.mark.parametrize("step", [trip_basic_step, residual_modes_step])
def test_with_every_pair_tracked_the_error_is_of_second_order(step):
    matrix, change = symmetric(12, 2), symmetric(12, 3)

    def error(size):
        found = step(exact(matrix, 12), csr_array(size * change))
        return metrics.residual(csr_array(matrix + size * change), found)

    assert error(1e-3) / error(1e-4) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("step", FIRST_ORDER)
def test_new_nodes_alone_leave_first_order_eigenvalues_where_they_were(step):
    change = CHANGE.copy()
    change[:OLD, :OLD] = 0
    found = step(PAIRS, csr_array(change))
    np.testing.assert_array_equal(found.values, VALUES)
    np.testing.assert_allclose(np.linalg.norm(found.vectors, axis=0), 1)


@pytest.mark.parametrize("step", FIRST_ORDER)
def test_repeated_eigenvalues_do_not_divide_by_zero(step):
    found = step(Pairs(np.array([2.0, 2, 1]), np.eye(5, 3)), csr_array(0.01 * symmetric(5, 4)))
    np.testing.assert_allclose(np.linalg.norm(found.vectors, axis=0), 1)


def test_iasc_is_rayleigh_ritz_on_the_old_vectors_and_the_new_nodes():
    basis = block_diag(PAIRS.vectors, np.eye(NEW))
    ritz = exact(basis.T @ (X @ np.diag(VALUES) @ X.T + CHANGE) @ basis)
    found = iasc_step(PAIRS, csr_array(CHANGE))
    np.testing.assert_allclose(found.values, ritz.values)
    np.testing.assert_allclose(np.abs(found.vectors), np.abs(basis @ ritz.vectors), atol=1e-12)


def test_the_loss_is_the_squared_distance_to_the_low_rank_matrix():
    matrix = symmetric(OLD + NEW, 5)
    expected = np.linalg.norm(matrix - X @ np.diag(VALUES) @ X.T) ** 2
    assert loss(csr_array(matrix), Pairs(VALUES, X)) == pytest.approx(expected)


@pytest.mark.parametrize("step", [0, 1, 6])
def test_the_timers_bound_follows_its_formula_and_is_under_the_least_loss(step):
    schedule = by_degree(EDGES, 6)
    anchor, matrix = schedule.matrix(0), schedule.matrix(step)
    anchor_loss = loss(anchor, exact(anchor))
    now = matrix.toarray()
    then = np.pad(anchor.toarray(), (0, len(now) - anchor.shape[0]))
    gains = np.linalg.eigvalsh(now @ now - then @ then)

    bound = least_loss_bound(matrix, anchor, anchor_loss, K)
    assert bound == pytest.approx(anchor_loss + gains.sum() - gains[-K:].sum())
    assert bound <= loss(matrix, exact(matrix))


@pytest.mark.parametrize(("threshold", "restarts"), [(0.01, [5, 10]), (10, [])])
def test_timers_restarts_past_its_threshold_and_is_iasc_between(threshold, restarts):
    start, *steps = snapshots(by_time(EDGES, 2 * RESTART_GAP + 1))
    timers = Timers(exact(start.matrix), start, threshold=threshold)
    for step, snapshot in enumerate(steps, start=1):
        tracked = iasc_step(timers.pairs(), snapshot.change)
        expected = exact(snapshot.matrix) if step in restarts else tracked
        timers.update(snapshot)
        np.testing.assert_allclose(timers.pairs().values, expected.values)


def test_as_nodes_arrive_the_trackers_rank_as_in_the_paper():
    start, *steps = snapshots(by_degree(power_law(2000, 8000), 4))
    truth = solve(steps[-1].matrix, 8)
    angle = {}
    for name, create in lineup(GraphSettings(k=8), solve(start.matrix, 8)).items():
        tracker = create(start)
        for snapshot in steps:
            tracker.update(snapshot)
        angle[name] = metrics.angles(tracker.pairs(), truth, 4).mean()
    assert angle["TRIP"] > angle["Residual Modes"] > angle["G-REST2"] > angle["G-REST3"]
    assert angle["IASC"] == pytest.approx(angle["G-REST2"], rel=0.05)
