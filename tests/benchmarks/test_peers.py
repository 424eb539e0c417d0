import numpy as np
import pytest

from benchmarks import metrics
from benchmarks.speed import peers
from benchmarks.truth import solve
from benchmarks.workloads.generators import power_law
from benchmarks.workloads.schedule import by_time

K, TOLERANCE = 12, 0.01


@pytest.mark.parametrize("name", peers.warm_solvers())
def test_a_warm_peer_reaches_the_tolerance_at_both_ends_of_the_spectrum(name):
    schedule = by_time(np.random.default_rng(0).permutation(power_law(1000, 4000)), 8)
    start, *matrices = (schedule.matrix(step) for step in range(4))
    exact, truth = solve(start, K + peers.SPARE_PAIRS), solve(matrices[-1], K)
    assert truth.values.min() < 0 < truth.values.max()

    found, _ = peers.follow(peers.warm_solvers()[name], exact, matrices, K, TOLERANCE)
    assert metrics.residual(matrices[-1], found) <= TOLERANCE
    assert metrics.eigenvalue_error(found.values, truth.values) <= TOLERANCE
