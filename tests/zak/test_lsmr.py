import numpy as np
import pytest
from gnuradio.zakotfs._native import native
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import lsmr

from support import paper


def compare(size, count, first, iterations, seed):
    rng = np.random.default_rng(seed)
    diagonals = paper.noise(rng, size * count, 1 / count).reshape(count, size)
    matrix, columns = np.zeros((size, size), complex), np.arange(size)
    for offset, diagonal in enumerate(diagonals, first):
        np.add.at(matrix, ((columns + offset) % size, columns), diagonal)
    b = paper.noise(rng, size, 1)
    ours, _ = native.banded_lsmr(diagonals, first, b, 0.3, iterations)
    theirs = lsmr(matrix, b, damp=0.3, maxiter=iterations, atol=0, btol=0, conlim=0)[0]
    return paper.error_db(ours, theirs)


@pytest.mark.parametrize("iterations", [1, 5, 12, 60])
def test_each_iterate_is_scipys(instruction_set, iterations):
    assert compare(672, 9, -2, iterations, seed=1) < -70


@given(st.integers(8, 100), st.integers(1, 12), st.integers(-8, 4), st.integers(0, 1000))
def test_any_size_and_band(size, count, first, seed):
    assert compare(size, count, first, 4, seed) < -60


@pytest.mark.parametrize(("size", "first"), [(15360, -3), (7001, 0), (5200, -9)])
def test_a_long_band_in_pieces_has_the_solution_of_the_whole(size, first):
    rng, count = np.random.default_rng(1), 7
    diagonals = paper.noise(rng, size * count, 1 / count).reshape(count, size)
    columns = np.tile(np.arange(size), count)
    rows = (columns + np.repeat(first + np.arange(count), size)) % size
    matrix = sparse.csr_matrix((diagonals.ravel(), (rows, columns)))
    b = matrix @ paper.noise(rng, size, 1) + paper.noise(rng, size, 0.04)
    ours, misfit = native.piecewise_lsmr(diagonals, first, b, 0.2, 60)
    theirs = lsmr(matrix, b, damp=0.2, atol=1e-8, btol=1e-8)[0]
    assert paper.error_db(ours, theirs) < -50
    assert misfit == pytest.approx(np.linalg.norm(matrix @ theirs - b) ** 2, rel=0.05)


def test_no_signal_gives_zero():
    solution, iterations = native.banded_lsmr(np.ones((3, 40)), -1, np.zeros(40), 0.1, 12)
    assert iterations == 0
    assert not solution.any()
