"""Few users, little noise, odd converters: where a detector can be sure and wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, ndtr

import qmimo as qm
from benchmarks import survey
from qmimo.model.bussgang import bussgang

pytestmark = pytest.mark.filterwarnings("error")


def sent_bits(link, batch):
    return link.prior.labels[abs(batch.x[..., None] - link.prior.points).argmin(-1)]


def errors(link, batch, method, **options):
    """Return the wrong bits, and how many the LLRs expect."""
    llr = link.detect(batch.H, batch.r, method=method, **options).llr
    return np.sum((llr < 0) != sent_bits(link, batch)), expit(-abs(llr)).sum()


@pytest.mark.parametrize("iterations", [None, 15])
@pytest.mark.parametrize("method", ["ep", "gamp"])
def test_one_bit_does_not_take_x_for_3x(method, iterations):
    link = qm.Link(transmit=2, receive=64, snr_db=35, bits=1, prior=qm.qam(16))
    wrong, _ = errors(link, link.draw(600, seed=1), method, iterations=iterations)
    assert (
        wrong <= 4
    )  # one vector; "exact" has none and expects three, and 3x gives 150


@pytest.mark.parametrize(
    ("prior", "K", "N", "snr_db"),
    [
        (qm.pam(4), 4, 128, 35),
        (qm.pam(8), 3, 64, 35),
        (qm.qam(64), 1, 256, 40),
        (qm.qam(16), 2, 32, 60),
        (qm.bpsk(), 1, 16, 40),
    ],
)
def test_with_one_bit_ep_is_near_exact_and_knows_its_doubt(prior, K, N, snr_db):
    link = qm.Link(transmit=K, receive=N, snr_db=snr_db, bits=1, prior=prior)
    batch = link.draw(200)
    (best, _), (wrong, expected) = (errors(link, batch, m) for m in ("exact", "ep"))
    assert wrong <= 1.5 * best + 4
    assert wrong <= 2 * expected + 4


@pytest.mark.parametrize("snr_db", [30, 40, 50, 60])
def test_gamp_does_not_lock_onto_a_neighbour_as_the_noise_falls(snr_db):
    link = qm.Link(transmit=2, receive=64, snr_db=snr_db, bits=3, prior=qm.qam(64))
    assert errors(link, link.draw(500), "gamp")[0] == 0


@pytest.mark.parametrize("bits", [2, 3])
def test_gamp_finds_a_lone_symbol_in_little_noise(bits):
    link = qm.Link(transmit=1, receive=128, snr_db=60, bits=bits, prior=qm.qam(64))
    batch = link.draw(150)
    assert errors(link, batch, "gamp")[0] <= errors(link, batch, "exact")[0]


def test_the_list_keeps_a_known_bit_and_one_channel_for_all():
    link = qm.Link(transmit=2, receive=64, snr_db=60, bits=1, prior=qm.qam(16))
    link = link.replace(channel=link.draw(1).H[0])
    batch = link.draw(200)
    bits = sent_bits(link, batch)
    prior_llr = np.zeros(bits.shape)
    prior_llr[:, 0, 2] = np.where(bits[:, 0, 2], -np.inf, np.inf)  # settles the scale
    best, _ = errors(link, batch, "exact", prior_llr=prior_llr)
    assert errors(link, batch, "ep", prior_llr=prior_llr)[0] <= best + 4


@pytest.mark.parametrize(
    "corner",
    [
        ("BPSK", 1, 4, 1),
        ("4-PAM", 1, 128, 1),
        ("8-PSK", 2, 16, 2),
        ("16-QAM", 2, 16, 1),
    ],
)
def test_a_part_of_the_survey_finds_nothing_in_ep(corner):
    assert not list(survey.examine(survey.Corner(*corner), ["ep"], work=1e6))


def test_the_survey_finds_the_faults_of_the_papers_detectors():
    corner = survey.Corner("16-QAM", 2, 128, 1)
    found = {(f.kind, f.method) for f in survey.examine(corner, ["relaxed"], work=3e6)}
    assert ("too sure", "relaxed") in found


CODES = np.arange(16)


@pytest.mark.parametrize("method", ["lmmse", "zf", "mrc", "ep"])
@pytest.mark.parametrize(
    "levels",
    [
        CODES,
        CODES[::-1],
        CODES ^ CODES >> 1,
        (CODES - 8) % 16,
        2**CODES,
        CODES + 10**9,
        [0, 1, 2, 3, 4, 5, 6, 8, 7, 9, 10, 11, 12, 13, 14, 15],
    ],
    ids=[
        "rising",
        "falling",
        "gray",
        "twos-complement",
        "one-hot",
        "offset",
        "swapped",
    ],
)
def test_levels_only_name_cells(method, levels):
    link = qm.Link(transmit=8, receive=32, snr_db=15, bits=4, prior=qm.qam(16))
    coded = link.replace(quantizer=qm.Quantizer(link.quantizer.thresholds, levels))
    plain, named = (
        each.detect(b.H, b.r, method=method).llr
        for each in (link, coded)
        for b in [each.draw(20)]
    )
    assert_allclose(named, plain, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("bend", [0, 0.2])
@pytest.mark.parametrize("bits", [3, 5, 6, 9, 14])
def test_bussgangs_model_is_the_sum_over_cells(bits, bend):
    adc = qm.Quantizer.for_gaussian(bits)
    t, levels = (x + bend * x**3 for x in (adc.thresholds, adc.levels))
    mean = np.array([0, 0, 0, 0.5, 3, -2, 1, 0.2])
    var = np.array([1, 9, 0.15, 0.3, 1, 1, 1e-3, 1e-8])
    u = (np.r_[-1e9, t, 1e9] - mean[:, None]) / np.sqrt(var[:, None])
    p, density = np.diff(ndtr(u)), np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)
    offset = p @ levels
    spread = levels - offset[:, None]
    gain = np.sum(spread * -np.diff(density), axis=1) / np.sqrt(var)
    distortion = np.sum(p * spread**2, axis=1) - gain**2 * var
    model = bussgang(t, levels, mean, var)
    assert_allclose(model[:2], [offset, gain], rtol=0, atol=1e-7)
    assert_allclose(
        model[2], distortion, rtol=1e-4, atol=1e-14 * levels[-1] ** 2 + 1e-12
    )


def test_complex_gains_need_the_complex_gaussian():
    link = qm.Link(transmit=4, receive=64, snr_db=10, bits=3, prior=qm.gaussian(True))
    batch = link.draw(300)
    post = link.detect(batch.H, batch.r, method="ep")
    error = np.mean(abs(post.mean - batch.x) ** 2)
    assert error == pytest.approx(post.variance.mean(), rel=0.1)


def test_an_antenna_keeps_its_own_noise_beside_a_far_stronger_one():
    H, r = [[1e6, 0], [0, 1]], [1e6, 0.1]
    post = qm.detect(H, r, noise_var=[1e10, 0.1], method="exact")
    assert post.llr[1, 0] == pytest.approx(2 * 0.1 / 0.1)


@pytest.mark.parametrize("name", ["H", "r", "noise_var", "prior_llr"])
@pytest.mark.parametrize("in_a_list", [False, True])
def test_masked_entries_are_refused(name, in_a_list):
    given = {"H": np.eye(2), "r": np.ones(2), "noise_var": np.ones(2)}
    given["prior_llr"] = np.zeros((2, 1))
    expected = qm.detect(**given).llr
    given[name] = np.ma.array(given[name])
    assert_array_equal(qm.detect(**given).llr, expected)  # nothing is masked yet
    given[name][0] = np.ma.masked
    if in_a_list:
        given[name] = [given[name]]
    with pytest.raises(ValueError, match=f"{name} has masked entries"):
        qm.detect(**given)


LARGE = qm.Prior(np.arange(20_000), np.full(20_000, 1 / 20_000))


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ((2, 2), {"iterations": 10**9}, "iterations must be from 1 to 100000"),
        ((20_000, 16, 16), {"history": True, "prior": qm.qam(256)}, "history off"),
        ((200, 200), {"prior": LARGE, "method": "bp"}, "on the edges.*limit"),
        ((1, 20_000), {"method": "ep"}, "square matrix.*limit"),
    ],
)
def test_past_a_limit_the_refusal_comes_at_once(shape, options, cause):
    H, r = np.broadcast_to(1.0, shape), np.broadcast_to(1j, shape[:-1])
    with pytest.raises(ValueError, match=cause):
        qm.detect(H, r, noise_var=1, **options)
