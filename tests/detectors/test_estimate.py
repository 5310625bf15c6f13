"""Channel estimation against closed forms and published errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import comb
from scipy.stats import norm

import qmimo as qm

pytestmark = pytest.mark.filterwarnings("error")
SIGN = qm.Quantizer.uniform(1, 2)


def gains(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def one_bit_errors(snr_db, method):
    """Four users and 32 pilots: each antenna's squared error, and the claimed one."""
    rng = np.random.default_rng(0)
    P, H = 10 ** (snr_db / 20) * np.fft.fft(np.eye(32))[:4], gains(rng, 4000, 4)
    r = SIGN(H @ P + gains(rng, 4000, 32))
    est = qm.estimate_channel(
        P, r, quantizer=SIGN, noise_var=1, variance=1, method=method
    )
    return np.mean(abs(est.mean - H) ** 2, axis=1), est.variance.mean()


# Atzeni and Tölli, github.com/italo-atzeni/Ch_Est_Data_Det_1-Bit.
@pytest.mark.parametrize(
    ("snr_db", "published"), [(0, 0.1479), (10, 0.1473), (20, 0.1504)]
)
def test_blmmse_has_the_published_error(snr_db, published):
    errors, claimed = one_bit_errors(snr_db, "blmmse")
    assert claimed == pytest.approx(published, abs=1e-4)
    assert abs(errors.mean() - published) < 3 * errors.std() / np.sqrt(len(errors))


def test_ep_beats_it_and_knows_its_error():
    errors, claimed = one_bit_errors(10, "ep")
    assert errors.mean() < 0.8 * 0.1473
    assert claimed == pytest.approx(errors.mean(), rel=0.25)


@pytest.mark.parametrize("part", [np.real, np.asarray])
@pytest.mark.parametrize("T", [2, 7])
@pytest.mark.parametrize("method", ["ep", "lmmse", "zf"])
def test_without_a_quantizer_there_is_a_closed_form(method, T, part):
    rng = np.random.default_rng(0)
    P, r = part(gains(rng, 3, T)), part(gains(rng, 5, 2, T))
    noise, prior = [0.1, 0.4], np.array([0.5, 2.0, 1.0])
    est = qm.estimate_channel(P, r, noise_var=noise, variance=prior, method=method)
    for l in range(2):
        A = P.T * np.sqrt(prior)
        if method == "zf":
            W = np.linalg.pinv(A)
        else:
            W = A.conj().T @ np.linalg.inv(A @ A.conj().T + noise[l] * np.eye(T))
        missed = abs(np.eye(3) - W @ A) ** 2
        error = missed.sum(axis=1) + noise[l] * np.sum(abs(W) ** 2, axis=1)
        assert_allclose(est.mean[:, l], r[:, l] @ W.T * np.sqrt(prior), atol=1e-9)
        assert_allclose(est.variance[:, l], np.tile(error * prior, (5, 1)), atol=1e-9)


@pytest.mark.parametrize("method", ["ep", "blmmse", "lmmse", "zf"])
@pytest.mark.parametrize("noise_var", [0, 0.1])
def test_what_the_pilots_do_not_show_stays_at_the_prior(method, noise_var):
    rng = np.random.default_rng(0)
    P = gains(rng, 2, 8)[[0, 0, 1]] * [[1], [1], [0]]  # twins, and a silent user
    r = SIGN(gains(rng, 6, 3) @ P)
    told = {"quantizer": SIGN, "noise_var": noise_var, "variance": 1 / 6}
    est = qm.estimate_channel(P, r, method=method, **told)
    assert_allclose(est.mean[:, 2], 0, atol=1e-9)
    assert_allclose(est.variance[:, 2], 1 / 6)
    assert_allclose(est.mean[:, 0], est.mean[:, 1], atol=1e-4)
    assert (est.variance[:, :2] > 0.499 / 6).all()  # their difference is unknown


def test_each_antenna_has_its_own_converter():
    rng = np.random.default_rng(0)
    P, adcs = gains(rng, 2, 8), [SIGN, None, qm.Quantizer.uniform(3, 0.5), SIGN]
    y = gains(rng, 4, 2) @ P
    r = np.array(
        [row if adc is None else adc(row) for adc, row in zip(adcs, y, strict=True)]
    )
    told = {"noise_var": 0.1, "variance": 1}
    together = qm.estimate_channel(P, r, quantizer=adcs, **told).mean
    for l, adc in enumerate(adcs):
        alone = qm.estimate_channel(P, r[[l]], quantizer=adc, **told).mean
        assert_allclose(together[[l]], alone)


@pytest.mark.parametrize("prior", [qm.pam(4), qm.qam(4), qm.Prior([-3, 3], [0.5, 0.5])])
def test_a_link_hands_over_the_estimate_and_counts_its_error_as_noise(prior):
    link = qm.Link(transmit=3, receive=8, snr_db=3, prior=prior)
    batch, seen = link.draw(250), {}

    def spy(H, r, **told):
        seen.update(H=H, r=r, **told)
        return batch.x

    qm.simulate(link.replace(pilots=5), spy, vectors=250)
    error = 1 / (8 + 5 * prior.energy / link.noise_var)  # orthogonal pilots, by Bayes
    assert_array_equal(seen["r"], batch.r)
    assert_array_equal(link.replace(pilots=5).draw(250).H, batch.H)
    assert np.mean(abs(seen["H"] - batch.H) ** 2) == pytest.approx(error, rel=0.05)
    assert seen["noise_var"] == pytest.approx(link.noise_var + 3 * prior.energy * error)


@pytest.mark.parametrize("bits", [2, [None, 8] + [1] * 6])
def test_more_pilots_approach_the_known_channel(bits):
    link = qm.Link(transmit=2, receive=8, snr_db=6, bits=bits, prior=qm.qam(4))
    few, many, known = qm.sweep(link, "ep", pilots=[2, 64, None], vectors=750).results
    assert known.ber < many.ber < 1.3 * known.ber < few.interval[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"r": np.ones((3, 5))}, r"\(2, 4\).*\(3, 5\)"),
        ({"pilots": np.full((2, 4), 1j)}, "r is real"),
        ({"variance": 0}, "variance must be above zero"),
        ({"variance": [1, 1, 1]}, r"must fit \(N, K\) = \(3, 2\)"),
        ({"noise_var": [1, 1]}, "length 2.*3 receive"),
        ({"quantizer": SIGN}, "one-bit samples do not show.*give their variance"),
        ({"noise_var": None, "pilots": np.eye(4)}, "more pilots, or give noise_var"),
        ({"pilots": np.zeros((2, 4))}, "pilots are all zero"),
        ({"taps": 2}, "r is real"),
        ({"taps": 2, "r": np.full((3, 4), 1j)}, r"\(P, tones, K\)"),
        ({"pilots": np.ones((1, 4, 2))}, "for OFDM, give taps"),
        ({"quantizer": qm.Quantizer.uniform(3, 1)}, "from_codes"),
        ({"method": "gamp"}, 'must be "ep" or'),
        ({"method": "blmmse"}, "one-bit"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    good = {"pilots": np.ones((2, 4)), "r": np.ones((3, 4)), "noise_var": 1}
    with pytest.raises(ValueError, match=cause):
        qm.estimate_channel(**good | change)


def test_too_few_pilots_are_refused():
    with pytest.raises(ValueError, match="3 pilots cannot be orthogonal for 4 users"):
        qm.Link(transmit=4, receive=8, snr_db=0, pilots=3)


@pytest.mark.parametrize("T", [16, 64])
@pytest.mark.parametrize("snr_db", [10, 20, 40])
def test_ep_on_one_repeated_pilot_is_near_the_exact_posterior(snr_db, T):
    sigma, h = 10 ** (-snr_db / 20), np.linspace(-6, 6, 12_001)
    count = np.arange(T + 1)[:, None]  # of positive signs
    plus = norm.cdf(h / sigma)
    joint = comb(T, count) * plus**count * (1 - plus) ** (T - count) * norm.pdf(h)
    r = np.where(np.arange(T) < count, 1.0, -1.0)
    told = {"quantizer": SIGN, "noise_var": sigma**2, "variance": 1}
    est = qm.estimate_channel(np.ones((1, T)), r, **told)
    best = (joint @ h / joint.sum(axis=1))[:, None]
    least, ours = (np.sum(joint * (h - mean) ** 2) for mean in (best, est.mean))
    assert ours < 1.1 * least
