import numpy as np
import pytest
from gnuradio.zakotfs import nr
from gnuradio.zakotfs._native import native
from scipy.special import expit, logsumexp

from support import nr_reference as reference

ORDERS = pytest.mark.parametrize("qm", [2, 4, 6, 8])


def scattered(rng, count):
    return (0.8 * (rng.normal(size=count) + 1j * rng.normal(size=count))).astype(np.complex64)


def test_example_points():
    for e in reference.document("examples")["qam"]:
        (point,) = nr.map_bits([int(bit) for bit in e["bits"]], e["qm"])
        assert point == pytest.approx(complex(e["re"], e["im"]), abs=1e-6)


@ORDERS
def test_every_point(qm):
    labels, points = reference.constellation(qm)
    np.testing.assert_allclose(nr.map_bits(labels.ravel(), qm), points, atol=1e-6)
    np.testing.assert_allclose(nr.map_bits(labels, qm), points[:, None], atol=1e-6)


@ORDERS
def test_llrs_are_exact_at_any_snr(qm, instruction_set):
    rng = np.random.default_rng(qm)
    symbols, variances = scattered(rng, 1003), 10 ** rng.uniform(-3.5, 2, 1003)
    labels, points = reference.constellation(qm)
    metric = -(abs(symbols[:, None] - points) ** 2) / variances[:, None]
    exact = [
        logsumexp(metric[:, bit == 0], 1) - logsumexp(metric[:, bit == 1], 1) for bit in labels.T
    ]
    exact = np.transpose(exact).ravel()
    llr = nr.demap(symbols, variances, qm)
    moderate = abs(exact) < 50
    np.testing.assert_allclose(llr[moderate], exact[moderate], rtol=1e-3, atol=2e-4)
    np.testing.assert_allclose(llr[~moderate], exact[~moderate], rtol=0.02)
    assert np.array_equal(nr.demap(symbols, 0.3, qm), nr.demap(symbols, np.full(1003, 0.3), qm))


@ORDERS
def test_llrs_stay_finite(qm, instruction_set):
    nothing = complex(np.nan, np.inf)
    assert not nr.demap([nothing, 1 + 1j, 1 + 1j], [1, np.nan, np.inf], qm).any()
    assert np.isfinite(nr.demap([3e38 - 3e38j, 0, 1e-40], 0, qm)).all()
    labels, points = reference.constellation(qm)
    assert np.array_equal(nr.demap(points, 0, qm) < 0, labels.ravel())


@ORDERS
def test_soft_symbols_are_the_moments_over_all_points(qm, instruction_set):
    llr = np.random.default_rng(qm).normal(0, 4, (131, qm))
    llr[0], llr[1], llr[2] = np.inf, -np.inf, np.nan
    labels, points = reference.constellation(qm)
    chance = expit(np.nan_to_num(llr)[:, None] * (1 - 2 * labels)).prod(axis=2)
    means, variances = nr.soft_symbols(llr.ravel(), qm)
    np.testing.assert_allclose(means, chance @ points, atol=2e-5)
    np.testing.assert_allclose(
        variances, chance @ abs(points) ** 2 - abs(chance @ points) ** 2, atol=2e-5
    )
    assert variances.min() >= 0


@ORDERS
def test_nearest_point_error(qm, instruction_set):
    symbols = scattered(np.random.default_rng(qm), 203)
    distances = abs(symbols[:, None] - reference.constellation(qm)[1]) ** 2
    assert native.nr.nearest_point_error(symbols, qm) == pytest.approx(
        distances.min(axis=1).mean(), rel=1e-4
    )
