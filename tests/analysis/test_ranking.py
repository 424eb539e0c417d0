import numpy as np
import pytest

from eigenstream.analysis.ranking import best_first, largest


@pytest.mark.parametrize("top", [1, 7, 100, 4000, 20_000])
@pytest.mark.parametrize("distinct", [1, 30, 10**6])
def test_the_order_is_that_of_a_full_sort_whatever_the_rounding_error(top, distinct):
    rng = np.random.default_rng(0)
    clean = (rng.integers(distinct, size=10_000) - distinct // 2).astype(float)
    clean[rng.random(len(clean)) < 0.1] = -np.inf
    names = [str(number) for number in rng.permutation(len(clean))]
    noisy = clean * (1 + 1e-14 * rng.standard_normal(len(clean)))
    truth = sorted(np.flatnonzero(clean > -np.inf), key=lambda slot: (-clean[slot], names[slot]))

    slots, values = best_first(noisy, lambda slots: [names[slot] for slot in slots], top)

    assert slots.tolist() == truth[:top]
    np.testing.assert_allclose(values, clean[slots], rtol=1e-12)
    assert len(set(values)) == len(set(clean[slots]))


@pytest.mark.parametrize("count", [1, 24, 25, 300, 4999, 5000])
def test_the_largest_are_those_of_a_stable_sort(count):
    rng = np.random.default_rng(0)
    misleading = (np.arange(5000) % 25 == 0) + rng.random(5000)
    for values in rng.random(5000), rng.integers(9, size=5000) / 1, np.ones(5000), misleading:
        expected = np.sort(np.argsort(-values, kind="stable")[:count])
        assert largest(values, count).tolist() == expected.tolist()
