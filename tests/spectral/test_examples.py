import doctest

from eigenstream.spectral.linalg import chebyshev


def test_the_example_in_the_filters_docstring_runs():
    failed, tried = doctest.testmod(chebyshev)
    assert (failed, bool(tried)) == (0, True)
