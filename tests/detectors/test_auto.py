"""The default detector: EP, a list of whole vectors, and a check of the answer."""

import tracemalloc
import warnings
from itertools import product

import numpy as np
import pytest
from model_helpers import bits_of, decoder_llr, run
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, rel_entr

import qmimo as qm
from benchmarks import default

pytestmark = pytest.mark.filterwarnings("error")

QPSK, QAM16 = qm.qam(4), qm.qam(16)
SQUARE = qm.Link(transmit=8, receive=8, snr_db=25, bits=4, prior=QAM16)
FLAT = qm.OFDM(default.few_paths(12)[:, None, :, :1], 32)  # one user, and no echoes


def errors(link, batch, post):
    return np.sum((post.llr < 0) != bits_of(link.prior, batch.x))


def test_it_is_the_default_and_a_result_names_its_method():
    batch = SQUARE.draw(20)
    post = SQUARE.detect(batch.H, batch.r, history=True)
    assert_array_equal(post.llr, run(SQUARE, batch, "auto").llr)
    assert {post.method, post.history[0].method} == {"auto"}
    assert "auto" in repr(post)
    assert run(SQUARE, batch, "zf").method == "zf"
    assert qm.simulate(SQUARE, vectors=2).method == "auto"


SMALL = [
    "4 × 4, QPSK, 2 bits, 30 dB",
    "4 × 4, QPSK, 2 bits, 30 dB, prior LLRs",
    "3 × 4, 8-PSK, 3 bits, 40 dB",
    "3 × 4, 8-PSK, 1 bits, 20 dB, prior LLRs",
    "2 × 16, 16-QAM, 1 bits, 50 dB, prior LLRs",
    "1 × 128, 64-QAM, 1 bits, 50 dB",
    "2 × 4, 64-QAM, 2 bits, 0 dB, prior LLRs",
    "4 × 16, 4-PAM, 1 bits, 60 dB",
]
LARGE = [
    "8 × 8, 16-QAM, 4 bits, 30 dB",
    "few paths, 12 users, 16-QAM, 6 bits, 40 dB",
    "OFDM 8 × 8, 2 taps, 64-QAM, 6 bits, 50 dB",
    "few paths as OFDM, 1 users, QPSK, 1 bits, 40 dB",
]


@pytest.mark.parametrize(
    ("trials", "names", "rivals"),
    [
        (default.small_systems, SMALL, ["exact"]),
        (lambda: default.large_systems(None), LARGE, ["lmmse", "ep"]),
    ],
    ids=["small", "large"],
)
def test_a_part_of_the_benchmark_finds_it_behind_no_rival(trials, names, rivals):
    found = {t.name: default.behind(t, rivals) for t in trials() if t.name in names}
    assert found == {name: {} for name in names}


def test_the_benchmark_finds_plain_ep_behind(monkeypatch):
    monkeypatch.setattr("qmimo.detectors.review.searched", lambda _, belief: belief)
    link = qm.Link(transmit=4, receive=4, snr_db=30, bits=2, prior=QPSK)
    found = default.confirmed(default.Trial("", link, 1000), ["exact"])
    assert found.keys() == {("errors", "exact"), ("rate", "exact")}


def test_unquantized_it_reaches_the_published_rate_of_a_k_best_detector():
    """CommPy's tests expect 4e-5 of this link. EP has forty times as much."""
    link = qm.Link(transmit=4, receive=4, snr_db=26.02, prior=QAM16)
    low, high = qm.simulate(link, vectors=20_000).interval
    assert low < 4e-5 < high < 4e-4


def test_its_llrs_need_no_clip_where_those_of_ep_do():
    batch = SQUARE.draw(800)
    signs = 1 - 2 * bits_of(QAM16, batch.x)
    auto, ep = (signs * run(SQUARE, batch, m).llr for m in ("auto", "ep"))
    assert np.sum(auto < 0) < min(2 * expit(-abs(auto)).sum(), np.sum(ep < 0) / 3)
    assert np.sum(auto < -10) == 0 < np.sum(ep < -10)


@pytest.mark.parametrize("points", [16, 64])
def test_its_llrs_carry_a_rate_where_signs_lose_the_amplitude(points):
    link = qm.Link(channel=FLAT, prior=qm.qam(points), bits=1, snr_db=50)
    auto, lmmse = (qm.simulate(link, m, vectors=24).rate for m in ("auto", "lmmse"))
    assert lmmse < 0 < 1 < auto


def test_a_larger_batch_needs_no_more_memory_beyond_its_result():
    link, beyond = qm.Link(transmit=4, receive=256, snr_db=20, bits=2), []
    for vectors in 1000, 5000:
        batch = link.draw(vectors)
        tracemalloc.start()
        _result = link.detect(batch.H, batch.r)
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        beyond.append(peak - kept)
    assert beyond[1] < 1.1 * beyond[0]


@pytest.mark.parametrize("prior", [qm.pam(4), QAM16, qm.psk(8)])
@pytest.mark.parametrize("strength", [1.0, 6.0, np.inf])
def test_its_extrinsic_llrs_are_those_of_exact(prior, strength):
    link = qm.Link(transmit=2, receive=3, snr_db=12, bits=[1, 2, None], prior=prior)
    batch = link.draw(100)
    signs = 1 - 2 * bits_of(prior, batch.x)
    known = strength == np.inf
    llr = signs * np.inf if known else decoder_llr(prior, batch.x, strength)
    auto, exact = (run(link, batch, m, prior_llr=llr) for m in ("auto", "exact"))
    divergence = rel_entr(exact.probabilities, auto.probabilities).sum(axis=-1)
    assert divergence.mean() < 0.01  # nats: far less than the 0.05 bit that is promised
    assert abs(expit(auto.extrinsic_llr) - expit(exact.extrinsic_llr)).mean() < 0.01


@pytest.mark.parametrize(("K", "N", "prior"), [(1, 128, qm.qam(64)), (6, 48, QPSK)])
def test_sure_samples_overrule_a_wrong_prior_llr(K, N, prior):
    link = qm.Link(transmit=K, receive=N, snr_db=60, bits=1, prior=prior)
    batch = link.draw(60)
    signs = 1 - 2 * bits_of(prior, batch.x)
    told = 8.0 * signs
    told[:, 0, 0] *= -1
    assert (signs * run(link, batch, "auto", prior_llr=told).extrinsic_llr).min() > -10


@pytest.mark.parametrize("scale", [1e-20, 1e15])
@pytest.mark.parametrize("ofdm", [{}, {"taps": 2, "tones": 8}])
def test_units_do_not_matter(scale, ofdm):
    link = SQUARE.replace(**ofdm)
    batch, adc = link.draw(5 if ofdm else 60), link.quantizer
    post = qm.detect(
        qm.OFDM(batch.H.taps * scale * 1e3, 8) if ofdm else batch.H * scale * 1e3,
        batch.r * scale,
        quantizer=qm.Quantizer(adc.thresholds * scale, adc.levels * scale),
        noise_var=link.noise_var * scale**2,
        prior=qm.Prior(QAM16.points / 1e3, QAM16.probabilities, QAM16.labels),
    )
    assert_allclose(post.llr, run(link, batch, "auto").llr, rtol=1e-5, atol=1e-5)


def test_a_vector_does_not_depend_on_its_batch_nor_on_the_precision():
    link = SQUARE.replace(snr_db=20)
    batch = link.draw(40)
    whole = run(link, batch, "auto")
    for i in range(0, 40, 8):
        alone = link.detect(batch.H[i], batch.r[i])
        assert_allclose(alone.probabilities, whole.probabilities[i], atol=1e-8)
    single = run(link, batch, "auto", precision="single")
    assert 0 < abs(single.probabilities - whole.probabilities).mean() < 1e-3


def test_with_a_gaussian_prior_and_no_quantizer_it_is_the_conditional_mean():
    link = qm.Link(transmit=3, receive=5, snr_db=10, prior=qm.gaussian())
    batch = link.draw(1)
    H, y = batch.H[0], batch.r[0]
    expected = np.linalg.solve(H.T @ H + 0.1 * np.eye(3), H.T @ y)
    assert_allclose(link.detect(H, y).mean, expected)


@pytest.mark.parametrize("method", ["auto", "ep", "vamp"])
@pytest.mark.parametrize(
    "link",
    [
        qm.Link(channel=FLAT, snr_db=40, bits=1, prior=QPSK),
        qm.Link(channel=FLAT, snr_db=40, bits=2, prior=QAM16),
        qm.Link(
            transmit=4, receive=64, taps=2, tones=32, snr_db=40, bits=1, prior=QPSK
        ),
    ],
)
def test_more_iterations_do_not_lose_a_right_answer(link, method):
    batch = link.draw(6)
    plain = run(link, batch, method, iterations=25, plain=True, history=True)
    least = min(errors(link, batch, post) for post in plain.history)
    assert errors(link, batch, plain) > least + 4
    for iterations in None, 12, 25:
        post = run(link, batch, method, iterations=iterations)
        assert errors(link, batch, post) <= least


def test_it_has_converged_unless_the_samples_refute_it():
    auto, plain = (qm.simulate(SQUARE, vectors=200, plain=p) for p in (False, True))
    assert auto.errors < plain.errors
    assert "converged" not in repr(auto)
    assert "not converged" in repr(plain)
    batch = ONE_BIT.draw(20)
    with pytest.warns(UserWarning, match="no symbols explain"):
        assert not ONE_BIT.detect(batch.H, batch.r, quantizer=None).converged.all()


def test_plain_leaves_the_list_out():
    link = qm.Link(transmit=1, receive=128, snr_db=50, bits=1, prior=qm.qam(64))
    batch = link.draw(40)
    plain = run(link, batch, "ep", plain=True)
    assert_array_equal(run(link, batch, "auto", plain=True).llr, plain.llr)
    assert errors(link, batch, plain) > 3 * errors(link, batch, run(link, batch, "ep"))


ONE_BIT = qm.Link(transmit=4, receive=32, snr_db=20, bits=1, prior=QAM16)
CODES = qm.Quantizer(np.arange(7) + 0.5, np.arange(8))


@pytest.mark.parametrize("vectors", [1, 600])
@pytest.mark.parametrize("slip", ["quantizer", "prior", "codes", "noise_var"])
def test_a_wrong_model_is_warned_of_once(slip, vectors):
    link = ONE_BIT.replace(bits=1 if slip in ("quantizer", "prior") else 3)
    batch, told = link.draw(vectors), {slip: None}
    r = batch.r
    if slip == "codes":
        i, q = (np.searchsorted(link.quantizer.thresholds, x) for x in (r.real, r.imag))
        r, told = i + 1j * q, {"quantizer": CODES}
    if slip == "noise_var":
        told = {"noise_var": link.noise_var / 100}
    with pytest.warns(UserWarning, match="quantizer or prior left out") as caught:
        link.detect(batch.H, r, **told)
    assert [warning.filename for warning in caught] == [__file__]


def test_it_is_silent_on_a_right_model_even_where_it_errs():
    for (K, N), bits, snr_db in product([(12, 8), (2, 32)], [1, 4, None], [0, 60]):
        link = qm.Link(transmit=K, receive=N, snr_db=snr_db, bits=bits, prior=QAM16)
        batch = link.draw(8)
        with warnings.catch_warnings(action="error"):
            for H, r in zip(batch.H, batch.r, strict=True):
                link.detect(H, r)


@pytest.mark.parametrize("method", ["auto", "ep", "vamp"])
@pytest.mark.parametrize("bits", [1, 2])
def test_gaussian_symbols_on_ofdm_do_not_run_away(method, bits):
    link = qm.Link(channel=FLAT, snr_db=40, bits=bits, prior=qm.gaussian(complex=True))
    batch = link.draw(4)
    plain, lmmse, kept = (
        np.mean(abs(run(link, batch, m, iterations=20, plain=p).mean - batch.x) ** 2)
        for m, p in [(method, True), ("lmmse", False), (method, False)]
    )
    assert kept < 2 * lmmse < plain
