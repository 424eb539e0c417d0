import numpy as np
import pytest

from benchmarks import metrics
from benchmarks.speed import incsvd, peers
from benchmarks.truth import solve
from benchmarks.workloads.generators import power_law
from benchmarks.workloads.schedule import by_time, stream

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


@pytest.mark.skipif(not incsvd.is_installed(), reason="IncSVD is optional")
def test_incsvd_follows_the_change_and_finds_each_sign():
    schedule = stream(np.random.default_rng(0).permutation(power_law(1000, 4000)), start=3000)
    matrices = [schedule.matrix(step) for step in range(20)]
    stale, truth = solve(matrices[0], 4), solve(matrices[-1], 4)
    found, _ = incsvd.follow(matrices, 2 * K)
    error = metrics.eigenvalue_error(found.first(4).values, truth.values)
    assert error < metrics.eigenvalue_error(stale.values, truth.values) / 2
