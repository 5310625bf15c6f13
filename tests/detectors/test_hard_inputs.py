"""Inputs that break detectors. Each holds for every method, with no warning."""

import tracemalloc

import numpy as np
import pytest
from model_helpers import ITERATIVE, METHODS, RECTANGLE, bits_of, run
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array

import qmimo as qm
from qmimo.detectors.review import REVIEWED

# "auto" may say that samples contradict the model, which many here are meant to do.
pytestmark = pytest.mark.filterwarnings("error", "ignore:for most vectors no symbols")
every_method = pytest.mark.parametrize("method", METHODS)
KINDS = {
    "BPSK": qm.bpsk(),
    "4-PAM": qm.pam(4),
    "QPSK": qm.qam(4),
    "2-PSK": qm.psk(2),
    "8-PSK": qm.psk(8),
    "4 x 2 QAM": RECTANGLE,
}
# Some methods refuse 8-PSK; the other gaps save time.
KINDS_OF = dict.fromkeys(METHODS, tuple(KINDS)) | {
    "loopy": ["BPSK", "4-PAM", "QPSK", "2-PSK"],  # the rectangle takes seconds
    "bp": ["BPSK", "4-PAM", "QPSK", "4 x 2 QAM"],
    "relaxed": ["BPSK", "4-PAM", "QPSK", "2-PSK", "4 x 2 QAM"],
    "auto": ["4-PAM", "8-PSK", "4 x 2 QAM"],
    "ep": ["BPSK", "QPSK", "2-PSK"],  # "auto" runs it too
    "zf": ["4-PAM", "2-PSK", "8-PSK"],
    "mrc": ["4-PAM", "8-PSK", "4 x 2 QAM"],
    "blmmse": ["4-PAM", "2-PSK", "8-PSK"],
}
every_method_and_kind = pytest.mark.parametrize(
    ("method", "prior"),
    [
        pytest.param(method, KINDS[name], id=f"{method}-{name}")
        for method in METHODS
        for name in KINDS_OF[method]
    ],
)
SIGN = qm.Quantizer.uniform(1, 2)
MIXED = [1, None, 12, 3, 1]


def channels(prior, N=5, K=3):
    return qm.Link(transmit=K, receive=N, noise_var=0, prior=prior).draw(12, seed=1).H


def link_for(method, bits=None, **arguments):
    """Build the link; if "blmmse" must refuse it, see that it does and take one bit."""
    link = qm.Link(bits=bits, **arguments)
    if method != "blmmse" or bits == 1:
        return link
    with pytest.raises(ValueError, match="one.bit"):
        run(link, link.draw(1), method)
    return link.replace(bits=1)


def assert_sound(post):
    for values in post.mean, post.variance, post.llr, post.extrinsic_llr:
        assert np.isfinite(values).all()
    assert (post.variance >= 0).all()
    assert (post.probabilities >= 0).all()
    assert_allclose(post.probabilities.sum(axis=-1), 1)


@every_method_and_kind
@pytest.mark.parametrize("bits", [1, 3, 12, None, MIXED], ids=str)
@pytest.mark.parametrize(
    ("true", "assumed"),
    [(0, 0), (1e-12, 1e-12), (1.0, 1e-9), (0.1, 1e12), (0.1, 1e200)],
)
def test_extreme_noise_levels(method, prior, bits, true, assumed):
    link = link_for(method, bits, transmit=3, receive=5, noise_var=true, prior=prior)
    b = link.draw(12)
    post = run(link, b, method, noise_var=assumed)
    assert_sound(post)
    if true < 1e-6 and bits in (12, None) and method in ("exact", "ep", "lmmse", "zf"):
        assert (post.symbols == b.x).all()


@every_method_and_kind
@pytest.mark.parametrize("unit", [1e-45, 1e-6, 1e4, 1e45])
@pytest.mark.parametrize(
    ("bits", "noise_var"), [(2, 0.1), (2, 0.0), (None, 0.1), (MIXED, 0.1)], ids=str
)
def test_units_do_not_matter(method, prior, unit, bits, noise_var):
    posteriors = []
    for u in 1, unit:
        H = u * channels(prior)
        link = link_for(
            method, bits, channel=H, noise_var=noise_var * u**2, prior=prior
        )
        posteriors.append(run(link, link.draw(12), method).probabilities)
    assert_allclose(*posteriors, atol=1e-5)


@every_method
@pytest.mark.parametrize(
    "prior", [qm.qam(4), qm.psk(2), qm.Prior([0, 1, 3, 4], [0.6, 0.3, 0, 0.1])]
)
@pytest.mark.parametrize("noise_var", [0, 0.1])
def test_a_column_of_zeros_gives_the_prior(method, prior, noise_var):
    H = channels(prior) * [1, 0, 1]
    if method == "blmmse":  # it takes no mean
        prior = qm.Prior(prior.points - prior.mean, prior.probabilities)
    link = link_for(method, 3, channel=H, noise_var=noise_var, prior=prior)
    p = run(link, link.draw(12), method).probabilities[:, 1]
    assert_allclose(p, np.broadcast_to(prior.probabilities, p.shape), atol=1e-5)


@pytest.mark.parametrize("method", ITERATIVE[1:])
@pytest.mark.parametrize(("K", "N", "bits"), [(10, 40, 2), (8, 24, 4), (20, 120, 1)])
def test_without_noise_a_solved_vector_stays_solved(method, K, N, bits):
    link = qm.Link(transmit=K, receive=N, noise_var=0, bits=bits)
    batch = link.draw(20)
    damping = (
        None if method in ("auto", "ep", "vamp") else 0
    )  # not meant to run undamped
    options = {"iterations": 30, "damping": damping, "history": True}
    history = run(link, batch, method, **options).history
    rates = [np.mean(post.symbols != batch.x) for post in history[9:]]
    assert max(rates) < 0.02  # falling back to the prior would give about 0.5


@every_method
def test_a_channel_of_zeros_gives_the_prior(method):
    adc, r = (SIGN, [1, -1]) if method == "blmmse" else (None, [0, 0])
    post = qm.detect(np.zeros((2, 2)), r, quantizer=adc, noise_var=0, method=method)
    assert_allclose(post.probabilities, 0.5)


DEGENERATE = {
    "a row of zeros": lambda p: channels(p) * np.array([1, 0, 1, 1, 1])[:, None],
    "equal columns": lambda p: channels(p)[..., [0, 0, 1]],
    "K > N": lambda p: channels(p, N=2, K=4),
    "K = 1": lambda p: channels(p, K=1),
    "N = 1": lambda p: channels(p, N=1),
    "non-zero mean": lambda p: channels(p) + 3,
    "users 60 dB apart": lambda p: channels(p) * [1, 1e-3, 1],
}


@every_method_and_kind
@pytest.mark.parametrize("case", DEGENERATE)
@pytest.mark.parametrize(("bits", "noise_var"), [(3, 0.01), (1, 0), (None, 0)])
def test_degenerate_channels(method, prior, case, bits, noise_var):
    H = DEGENERATE[case](prior)
    link = link_for(method, bits, channel=H, noise_var=noise_var, prior=prior)
    if method == "zf" and link.transmit > link.receive:
        with pytest.raises(ValueError, match="antennas"):
            run(link, link.draw(12), method)
        return
    if method in REVIEWED:
        assert_sound(run(link, link.draw(12), method, iterations=25))
    post = run(link, link.draw(12), method, iterations=25, history=True, plain=True)
    assert_sound(post)
    if method not in ITERATIVE:
        assert post.converged.all()
    else:
        move = post.mean - post.history[-2].mean
        still = [
            abs(part(move)).max(axis=-1) <= 1e-3 * np.std(part(prior.points))
            for part in (np.real, np.imag)
        ]
        assert (post.converged == np.all(still, axis=0)).all()


@every_method_and_kind
@pytest.mark.parametrize(
    ("bits", "noise_var"), [(MIXED, 0.1), (1, 0), (None, 0)], ids=str
)
@pytest.mark.parametrize("truthful", [1, -1])
@pytest.mark.parametrize("size", [np.inf, 1e300])
def test_a_certain_decoder_has_the_last_word(
    method, prior, bits, noise_var, truthful, size
):
    link = link_for(
        method, bits, channel=channels(prior), noise_var=noise_var, prior=prior
    )
    batch = link.draw(12)
    told = truthful * (1 - 2 * bits_of(prior, batch.x))
    told[6:, 0] = told[9:, 1, 1:] = 0  # some vectors keep a symbol or a bit open
    post = run(link, batch, method, prior_llr=np.choose(told + 1, [-size, 0, size]))
    assert_sound(post)
    assert (post.llr * told)[told != 0].min() > 30
    assert (bits_of(prior, post.symbols) == (told < 0))[told != 0].all()


@every_method_and_kind
def test_noise_levels_far_apart(method, prior):
    noise_var = [0, 1e-12, 0.1, 1e6, 1e40]
    link = link_for(method, MIXED, channel=channels(prior), noise_var=0, prior=prior)
    assert_sound(run(link, link.draw(12), method, noise_var=noise_var))


@pytest.mark.parametrize("method", METHODS[3:])
@pytest.mark.parametrize("case", DEGENERATE)
@pytest.mark.parametrize(("bits", "noise_var"), [(3, 0.01), (1, 0), (None, 0)])
def test_complex_gaussian_symbols_on_degenerate_channels(method, case, bits, noise_var):
    prior = qm.gaussian(complex=True)
    H = DEGENERATE[case](prior)
    if method == "zf":
        H = H[..., : H.shape[-2]]
    link = link_for(method, bits, channel=H, noise_var=noise_var, prior=prior)
    post = run(link, link.draw(12), method)
    assert post.mean.dtype == complex
    assert np.isfinite(post.mean).all()
    assert ((post.variance >= 0) & (post.variance <= 1 + 1e-9)).all()
    assert post.llr is post.extrinsic_llr is None


@pytest.mark.parametrize("method", ["relaxed", "gamp"])
def test_a_runaway_gaussian_estimate_is_finite_and_not_converged(method):
    H = channels(qm.bpsk(), N=20, K=10) + 3
    link = qm.Link(channel=H, noise_var=0.01, prior=qm.gaussian())
    post = run(link, link.draw(4), method, iterations=600, damping=0)
    assert np.isfinite(post.mean).all()
    assert not post.converged.any()


@every_method_and_kind
def test_float32_lists_and_an_empty_batch(method, prior):
    link = link_for(method, 3, transmit=3, receive=5, snr_db=10, prior=prior)
    b = link.draw(4)
    b.H.flags.writeable = b.r.flags.writeable = False  # arguments are never modified
    expected = run(link, b, method).llr
    single = b.r.astype(np.complex64 if np.iscomplexobj(b.r) else np.float32)
    assert_allclose(link.detect(b.H, single, method=method).llr, expected, atol=1e-9)
    assert_allclose(
        link.detect(b.H.tolist(), b.r.tolist(), method=method).llr, expected
    )
    for H in b.H[:0], b.H[0]:
        empty = link.detect(H, b.r[:0], method=method)
        assert empty.llr.shape == empty.extrinsic_llr.shape == (0, *expected.shape[1:])
        assert empty.converged.shape == (0,)


@pytest.mark.parametrize("prior_llr", [None, np.zeros((0, 3, 2))])
def test_a_draw_of_no_vectors_keeps_its_sizes(prior_llr):
    link = qm.Link(transmit=3, receive=5, snr_db=10, bits=2, prior=qm.qam(4))
    assert run(link, link.draw(0), "ep", prior_llr=prior_llr).llr.shape == (0, 3, 2)


@every_method
def test_a_scipy_sparse_channel(method):
    H, r = np.eye(5) + np.eye(5, k=1) / 2, [1, -1, -1, 1, 1]
    dense, sparse = (
        qm.detect(G, r, quantizer=SIGN, noise_var=0.3, method=method).llr
        for G in (H, csr_array(H))
    )
    assert_array_equal(sparse, dense)


def test_a_broadcast_channel_is_not_spread_out():
    one = np.random.default_rng(0).normal(size=(64, 64)).astype(np.float32)
    H = np.broadcast_to(one, (2000, 64, 64))
    link = qm.Link(channel=one, noise_var=1)
    tracemalloc.start()
    post = link.detect(H, np.ones(64), method="lmmse")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * H.size / 2
    assert_allclose(post.mean[-1], link.detect(one, np.ones(64), method="lmmse").mean)


@every_method
def test_bpsk_over_a_complex_channel(method):
    link = link_for(method, 4, channel=channels(qm.qam(4), N=8, K=2), snr_db=20)
    batch = link.draw(12)
    post = run(link, batch, method)
    assert post.mean.dtype == float
    assert (post.symbols == batch.x).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"H": np.ones((2, 3))}, r"\(2, 3\).*\(3,\).*transposed"),
        ({"H": np.ones((4, 3, 2)), "r": np.ones((5, 3))}, r"\(4, 3, 2\).*\(5, 3\)"),
        ({"H": np.ones(3)}, r"H must have shape.*\(3,\)"),
        ({"H": [[1, 2], [3]]}, "H must be an array"),
        ({"H": np.full((3, 2), np.nan)}, "H contains NaN"),
        ({"H": np.full((3, 2), 1j)}, "r is real"),
        ({"H": np.full((3, 2), 1e160)}, "of H must be from 1e-50.*other units"),
        ({"H": np.full((3, 2), 1e-200)}, "of H must be from 1e-50.*other units"),
        ({"H": csr_array((3, 10**9))}, "H is sparse.*limit"),
        ({"r": [1, 1e200, 1], "quantizer": None}, "of r must be.*other units"),
        ({"noise_var": 1e308}, "noise_var must be at most"),
        ({"r": [1, np.inf, 1]}, "r contains NaN or infinity"),
        ({"r": ["a", "b", "c"]}, "r must hold numbers"),
        ({"r": [1, 0.3, 1]}, "0.3, which is not a level"),
        ({"noise_var": -0.1}, "noise_var is a variance"),
        ({"noise_var": [0.1] * 2}, "noise_var.*antenna"),
        ({"noise_var": [0.1]}, "noise_var.*antenna"),
        ({"noise_var": [[0.1] * 3]}, "noise_var.*antenna"),
        ({"noise_var": [0.1, -0.1, 0.1]}, "noise_var is a variance"),
        ({"noise_var": [0.1, np.nan, 0.1]}, "noise_var contains NaN"),
        ({"quantizer": [SIGN] * 4}, "quantizer.*antenna"),
        ({"quantizer": []}, "quantizer.*antenna"),
        ({"quantizer": [SIGN, 3, SIGN]}, "quantizer.* must be a Quantizer"),
        ({"quantizer": [SIGN, qm.Quantizer.uniform(1, 5), SIGN]}, "not a level"),
        ({"prior_llr": np.zeros((3, 1))}, r"prior_llr.*\(3, 1\)"),
        ({"prior_llr": np.zeros((2, 2))}, r"prior_llr.*\(2, 2\)"),
        ({"prior_llr": np.zeros(2)}, r"prior_llr.*\(2,\)"),
        (
            {"prior_llr": np.zeros((4, 2, 1)), "r": np.ones((5, 3))},
            r"prior_llr.*\(4, 2, 1\)",
        ),
        ({"prior_llr": [[0], [np.nan]]}, "prior_llr contains NaN"),
        ({"prior_llr": [[0], [1j]]}, "prior_llr must.*real"),
        ({"prior_llr": [[0], [0]], "prior": qm.Prior([-1, 1], [0.5, 0.5])}, "labels"),
        ({"quantizer": 3}, "quantizer must be a Quantizer"),
        ({"prior": "bpsk"}, "prior must be a Prior"),
        ({"iterations": 0}, "iterations must be from 1"),
        ({"damping": 1}, "damping must be from 0 to below 1"),
        ({"method": "mmse"}, "method must be one of auto, exact"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    good = {"H": np.ones((3, 2)), "r": [1, 1, -1], "noise_var": 0.1}
    with pytest.raises(ValueError, match=cause):
        qm.detect(**good | {"quantizer": SIGN} | change)


@pytest.mark.parametrize("method", ["exact", "loopy"])
@pytest.mark.parametrize("K", [23, 5000])
def test_a_large_enumeration_is_refused(method, K):
    with pytest.raises(ValueError, match=rf"2\^{K}.*limit"):
        qm.detect(np.ones((1, K)), [0], noise_var=1, method=method)


@pytest.mark.parametrize("method", ["exact", "loopy", "bp"])
def test_the_gaussian_prior_points_to_relaxed(method):
    with pytest.raises(ValueError, match="relaxed"):
        qm.detect([[1]], [0], noise_var=1, prior=qm.gaussian(), method=method)
