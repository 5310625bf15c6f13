"""Very rare symbols and very large alphabets give a value or a refusal, no warning."""

import numpy as np
import pytest
from scipy.stats import norm

import qmimo as qm

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("share", [1e-2, 1e-4, 1e-8, 1 - 1e-4])
@pytest.mark.parametrize("bits", [2, None])
def test_the_largest_load_of_a_rare_symbol_is_where_the_recursion_stalls(share, bits):
    prior = qm.Prior([0, 1], [1 - share, share])
    load = qm.max_load(bits, prior)
    below, above = (
        qm.state_evolution(c * load, 0, bits=bits, prior=prior, iterations=150).mse[-1]
        for c in (0.95, 1.05)
    )
    assert below < 1e-9 * prior.variance < 0.01 * prior.variance < above
    assert qm.max_load(bits, prior, "optimal") > load


def test_256_pam_has_the_error_rate_of_its_scalar_channel():
    prior = qm.pam(256)
    se = qm.state_evolution(0.1, 1e-5, prior=prior, iterations=2)
    y = np.linspace(-2.5, 2.5, 20_001)
    p = norm.pdf(y[:, None], prior.points, se.F[-1] ** -0.5) / 256
    wrong = np.minimum(p @ prior.labels, p @ (1 - prior.labels))
    assert se.ber[-1] == pytest.approx(np.trapezoid(wrong.mean(axis=1), y), rel=1e-4)


def test_past_a_limit_the_refusal_comes_at_once():
    large = qm.Prior(np.arange(20_000), np.full(20_000, 1 / 20_000))
    with pytest.raises(ValueError, match="20000 points.*limit"):
        qm.state_evolution(1, 0.1, prior=large)
    with pytest.raises(ValueError, match="20000 points.*limit"):
        qm.max_load(2, large)
    with pytest.raises(ValueError, match="iterations must be from 1 to 100000"):
        qm.state_evolution(1, 0.1, iterations=10**9)
