"""The default detector beside "exact" where that can run, and beside its rivals."""

import argparse
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

import qmimo as qm
from qmimo._checks import Array

from . import survey
from ._measure import heading, row

RAYLEIGH = (8, 8), (16, 16), (32, 32), (8, 32), (16, 64)  # users, antennas
TAPS = (1, 16, 1), (1, 32, 4), (2, 16, 2), (4, 4, 4), (4, 32, 16), (8, 8, 2), (8, 32, 8)
TONES = 32
SLACK = {"exact": (1.2, 0.05)}  # the factor on a rival's errors, and bits of its rate
NO_SLACK = 1.0, 0.001


class Trial(NamedTuple):
    name: str
    link: qm.Link
    vectors: int
    informed: bool = False  # whether a decoder gives prior LLRs
    seed: int = 0


def small_systems() -> Iterator[Trial]:
    """Yield the survey's systems at each of its SNRs, without and with prior LLRs."""
    for corner, snr_db in product(survey.corners(), survey.SNRS_DB):
        alphabet, K, N, bits = corner
        prior = survey.PRIORS[alphabet]
        link = qm.Link(transmit=K, receive=N, snr_db=snr_db, bits=bits, prior=prior)
        vectors = int(np.clip(survey.WORK / (N * corner.candidates), 16, 400))
        name = f"{K} × {N}, {alphabet}, {bits} bits, {snr_db} dB"
        yield Trial(name, link, vectors)
        yield Trial(f"{name}, prior LLRs", link, vectors, informed=True)


def large_systems(measured: Array | None) -> Iterator[Trial]:
    """Yield links that "exact" cannot run. `measured` is (count, N, 16 or more)."""
    links = {
        f"{K} × {N}": qm.Link(transmit=K, receive=N, snr_db=0) for K, N in RAYLEIGH
    }
    for K, N, L in TAPS:
        links[f"OFDM {K} × {N}, {L} taps"] = qm.Link(
            transmit=K, receive=N, taps=L, tones=TONES, snr_db=0
        )
    for kind, H in ("few paths", few_paths()), ("measured", measured):
        if H is not None:
            for K in 4, 8, 12, 16:
                links[f"{kind}, {K} users"] = qm.Link(channel=H[..., :K], snr_db=0)
            for K in 1, 4:
                flat = qm.OFDM(H[:, None, :, :K], TONES)
                links[f"{kind} as OFDM, {K} users"] = qm.Link(channel=flat, snr_db=0)
    grid = product(
        links, ("QPSK", "16-QAM", "64-QAM"), (1, 2, 3, 4, 6), range(0, 51, 10)
    )
    for kind, alphabet, bits, snr_db in grid:
        link = links[kind].replace(
            prior=survey.PRIORS[alphabet], bits=bits, snr_db=snr_db
        )
        vectors = 8 if link.tones else min(100, 1000 // link.transmit)
        yield Trial(f"{kind}, {alphabet}, {bits} bits, {snr_db} dB", link, vectors)


def few_paths(count: int = 100, N: int = 16, K: int = 16) -> Array:
    """Return channels on which each user reaches a line of antennas by three paths."""
    rng = np.random.default_rng(0)
    angle = rng.uniform(-1, 1, (count, 1, K, 3))
    gain = rng.normal(size=(count, 1, K, 6)).view(complex) * [1, 0.5, 0.25]
    phase = np.pi * np.arange(N)[:, None, None] * np.sin(angle)
    return qm.equalize_power((gain * np.exp(1j * phase)).sum(axis=-1))


def draw(trial: Trial) -> tuple[qm.Batch, Array, Array | None]:
    """Return the vectors, their bits as ±1, and a decoder's LLRs, weak to certain."""
    batch, prior = trial.link.draw(trial.vectors, seed=trial.seed), trial.link.prior
    assert prior.points is not None and prior.labels is not None
    signs = 1 - 2 * prior.labels[np.abs(batch.x[..., None] - prior.points).argmin(-1)]
    if not trial.informed:
        return batch, signs, None
    spread = np.resize([1.0, 2.0, 4.0, 8.0], trial.vectors)[:, None, None]
    noise = np.random.default_rng(trial.seed).normal(size=signs.shape)
    return batch, signs, signs * spread**2 / 2 + spread * noise


@lru_cache(maxsize=4)
def score(trial: Trial, method: str) -> tuple[Array, Array]:
    """Return each vector's wrong bits, and the rate that its extrinsic LLRs support."""
    batch, signs, prior_llr = draw(trial)
    post = trial.link.detect(batch.H, batch.r, method=method, prior_llr=prior_llr)
    assert post.llr is not None and post.extrinsic_llr is not None
    wrong = (post.llr < 0) != (signs < 0)
    carried = 1 - np.logaddexp(0, -signs * post.extrinsic_llr) / np.log(2)
    by_vector = partial(np.reshape, shape=(trial.vectors, -1))
    return by_vector(wrong).sum(axis=1), by_vector(carried.sum(axis=-1)).mean(axis=1)


def behind(trial: Trial, rivals: Iterable[str]) -> dict[tuple[str, str], str]:
    """Return in what, and behind which rival, "auto" is by two standard errors."""
    found, (wrong, rate) = {}, score(trial, "auto")
    for rival in rivals:
        its_wrong, its_rate = score(trial, rival)
        factor, bits = SLACK.get(rival, NO_SLACK)
        if survey.beyond_chance(wrong - factor * its_wrong):
            found["errors", rival] = f"{wrong.sum()} against {its_wrong.sum()}"
        loss = its_rate - rate - bits
        # One huge loss widens the standard error so much that it hides all the others.
        if any(x.sum() > 2 * np.sqrt(np.sum(x**2)) for x in (loss, loss.clip(-8, 8))):
            found["rate", rival] = f"{rate.mean():.3f} against {its_rate.mean():.3f}"
    return found


def confirmed(trial: Trial, rivals: Iterable[str]) -> dict[tuple[str, str], str]:
    """Return what shows again on new vectors: in so many trials chance has a say."""
    if not (found := behind(trial, rivals)):
        return found
    again = trial._replace(vectors=4 * trial.vectors, seed=trial.seed + 1)
    found_again = behind(again, {rival for _, rival in found})
    return {key: text for key, text in found_again.items() if key in found}


def compare(trials: Iterable[Trial], *rivals: str) -> None:
    heading("link", "behind in", "rival", "by")
    methods, totals, failed = ("auto", *rivals), {}, 0
    for trial in trials:
        scores = (score(trial, method) for method in methods)
        totals[trial.name] = [(wrong.sum(), rate.mean()) for wrong, rate in scores]
        failed += bool(found := confirmed(trial, rivals))
        for key, text in found.items():
            row(trial.name, *key, text)
    print(f"\nBehind beyond the scatter on {failed} of {len(totals)} links.")

    errors, rates = np.transpose(list(totals.values()))  # each (methods, links)
    heading("method", "errors", "mean rate", "ahead by 0.05 bit, as measured")
    for method, wrong, rate in zip(methods, errors, rates, strict=True):
        leads = dict(zip(totals, rate - rates[0], strict=True))
        ahead = [f"{name}: {lead:.2f}" for name, lead in leads.items() if lead > 0.05]
        row(method, f"{wrong.sum():.0f}", f"{rate.mean():.3f}", "; ".join(ahead))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["small", "large"])
    parser.add_argument("--channels", help="a file with 16 users or more, for 'large'")
    parser.add_argument("--axes", default="rx tx batch", help="as for load_channel")
    arguments = parser.parse_args()
    if arguments.part == "small":
        compare(small_systems(), "exact")
    else:
        path, axes = arguments.channels, arguments.axes
        H = qm.equalize_power(qm.load_channel(path, axes=axes)) if path else None
        compare(large_systems(H), "lmmse", "ep")


if __name__ == "__main__":
    main()
