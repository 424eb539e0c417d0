import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import csr_array

from benchmarks import metrics
from benchmarks.truth import Pairs, true_pairs
from benchmarks.workloads.edges import adjacency
from benchmarks.workloads.generators import power_law

AXES = np.eye(3)


def turned(angle):
    """The axes, with the first two turned."""
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])


def test_an_angle_ignores_sign_and_length():
    truth = Pairs(np.array([3.0, 2, 1]), AXES)
    found = Pairs(truth.values, -2 * turned(0.3))
    assert metrics.angles(found, truth, 3) == pytest.approx([0.3, 0.3, 0])


def test_any_basis_of_a_repeated_eigenvalue_is_right_but_not_of_a_signed_pair():
    repeated, signed = np.array([2.0, 2, 1]), np.array([2.0, -2, 1])
    for values, expected in ((repeated, 0), (signed, 0.3)):
        angle = metrics.angles(Pairs(values, turned(0.3)), Pairs(values, AXES), 1)
        assert angle == pytest.approx([expected], abs=1e-7)


def test_the_residual_of_a_tiny_eigenvalue_is_scaled_by_the_largest():
    matrix = csr_array(np.diag([100.0, 0.5, 0]))
    assert metrics.residual(matrix, Pairs(np.array([100, 0.25]), AXES[:, :2])) == 0.25


def test_a_missed_leading_pair_shows_in_the_eigenvalue_error():
    assert metrics.eigenvalue_error(np.array([-5.0, 4]), np.array([10.0, 5])) == 0.5


@pytest.mark.parametrize(
    ("found", "overlap", "with_ties"),
    [
        ([0, 1, 2], 1, 1),
        ([0, 3, 4], 1 / 3, 1),
        ([1, 2, 3], 2 / 3, 2 / 3),
        ([0, 1, 5], 2 / 3, 2 / 3),
    ],
)
def test_tied_nodes_stand_in_for_each_other_and_for_no_better_one(found, overlap, with_ties):
    scores = np.array([9.0, 5, 5, 5, 5, 1])
    assert metrics.overlap(np.array(found), scores) == overlap
    assert metrics.share_right(np.array(found), scores) == with_ties


def test_subgraph_scores_from_all_pairs_are_the_exponentials_row_sums():
    matrix = adjacency(power_law(40, 100), 40).toarray()
    pairs = Pairs(*np.linalg.eigh(matrix))
    scores = metrics.subgraph_scores(pairs) * np.exp(pairs.values.max())
    np.testing.assert_allclose(scores, expm(matrix).sum(axis=1), rtol=1e-9)


def test_cached_pairs_are_those_of_the_matrix_asked_for(tmp_path):
    for seed in (0, 1, 0):
        matrix = adjacency(power_law(80, 300, seed=seed), 80)
        expected = sorted(np.linalg.eigvalsh(matrix.toarray()), key=abs, reverse=True)[:5]
        np.testing.assert_allclose(true_pairs(matrix, 5, tmp_path).values, expected)
    assert len(list(tmp_path.iterdir())) == 2
