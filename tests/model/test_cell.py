"""The probability of a cell, from the middle of a Gaussian to its far tails."""

import mpmath as mp
import numpy as np
import pytest

from qmimo.model import cell


@pytest.mark.parametrize("width", [1e-9, 9e-5, 2e-4, 0.3, 5.0, np.inf])
@pytest.mark.parametrize("low", [-0.1, 2.0, 9.0, 29.9, 30.1, 40.0, 3e3, 1e6])
@pytest.mark.parametrize("side", [1, -1])
def test_cell_and_slopes_against_high_precision(low, width, side):
    with mp.workdps(80):
        a, b = mp.mpf(low), mp.mpf(low + width) if width < np.inf else mp.mpf(3e6)
        rho = mp.ncdf(-a) - mp.ncdf(-b)
        score = (mp.npdf(a) - mp.npdf(b)) / rho
        curvature = score**2 - (a * mp.npdf(a) - b * mp.npdf(b)) / rho
        expected = float(mp.log(rho)), side * float(score), float(curvature)
    edges = sorted([side * low, side * (low + width)])
    found = cell.log_probability(*edges, 0.0, 1.0), *cell.slopes(*edges, 0.0, 1.0)
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    many = cell.slopes(*edges, np.zeros(1000), 1.0)  # these do not go through SciPy
    np.testing.assert_allclose(np.array(many)[:, 0], expected[1:], rtol=1e-6)


@pytest.mark.filterwarnings("error")
def test_slopes_in_single_precision_against_double():
    # Edges at zero of either sign, each side of every switch, and far tails.
    starts = [0.0, -0.0, 1e-3, 0.4, 2.0, 4.9, 5.1, 11.0, 13.0, 40.0, 3e3, 1e6]
    widths = [0.0, 1e-5, 0.04, 0.06, 0.4, 1.0, 5.0, 30.0, np.inf]
    low, width = np.meshgrid([*starts, *np.negative(starts)], widths)
    low, up = np.float32([[low, -low - width], [low + width, -low]])
    found = cell.slopes(low, up, np.float32(0), np.float32(1))
    expected = cell.slopes(low.astype(float), up.astype(float), 0.0, 1.0)
    assert found[0].dtype == found[1].dtype == np.float32
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(found[1], expected[1], atol=1e-4)
