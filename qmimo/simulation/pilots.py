"""What a receiver knows of its channel when it must learn it from pilots."""

from typing import Any

import numpy as np

from .._checks import Array
from ..detectors.estimate import estimate_channel
from ..model.quantizer import is_list, quantize
from .draw import draw_noise, through
from .link import Link, knowledge


def orthogonal_pilots(K: int, T: int, is_complex: bool, spread: bool = True) -> Array:
    """Return K rows of the DFT, or of Hartley's real twin of it, with unit energy.

    The first K rows vary slowly, so that a coarse converter repeats itself. `spread`
    takes random ones, with rows 0 and 1 among them lest they share a short period, and
    turns each complex column by a random phase.
    """
    rng, chosen = np.random.default_rng(0), np.arange(K)
    if spread and K > 2:
        chosen[2:] = np.sort(rng.choice(np.arange(2, T), K - 2, replace=False))
    rows = np.exp(-2j * np.pi * np.outer(chosen, np.arange(T)) / T)
    if not is_complex:
        return np.asarray(rows.real - rows.imag)
    return np.asarray(rows * np.exp(2j * np.pi * rng.random(T)) if spread else rows)


def pilots_on_tones(K: int, P: int, U: int) -> Array:
    """Return (P, U, K) pilots, which keep users apart by cyclic shifts and in time.

    Random phases keep the pilots from adding up to one pulse, which would be clipped.
    """
    shifts = -(-K // P)
    row, shift = np.divmod(np.arange(K), shifts)
    over_tones = np.exp(-2j * np.pi * np.outer(np.arange(U), shift * (U // shifts)) / U)
    over_symbols = orthogonal_pilots(row[-1] + 1, P, True)[row].T
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random((P, U, 1)))
    return np.asarray(phases * over_symbols[:, None] * over_tones)


def learned(
    link: Link, H: Array, gain: float, spread: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the estimates of matrices or taps `H`, whose gains have this variance.

    Beside them, (channels, N): the power of the signal that an estimate misses.
    """
    assert link.pilots is not None
    energy, K, T = link.prior.energy, link.transmit, link.pilots
    known: Any = {"quantizer": link.quantizer, "noise_var": link.noise_var}
    noise = draw_noise(link, rng, len(H), T)
    if not (link.tones and link.taps):
        P = np.sqrt(energy) * orthogonal_pilots(K, T, link.is_complex, spread)
        r = quantize(link.quantizer, (H @ P).mT + noise).mT
        found = estimate_channel(P, r, variance=gain, **known)
        return found.mean, energy * found.variance.sum(axis=-1)

    L, W, used = link.taps, link.tones, link.used
    P = np.zeros((T, W, K), complex)
    P[:, np.sort(used)] = np.sqrt(energy) * pilots_on_tones(K, T, len(used))
    r = quantize(link.quantizer, through(link, H[:, None], P[:, used]) + noise)
    found = estimate_channel(P, r, variance=gain / L, taps=L, **known)
    F = np.exp(-2j * np.pi * np.outer(used, np.arange(L)) / W)
    share = _on_used_tones(found.variance.mean(axis=(1, 3)) * L / gain, F)
    return found.mean, energy * K * gain * share * len(used) / W


def _on_used_tones(share: Array, F: Array) -> Array:
    """Turn the share of the taps' variance that is left into that of the used tones.

    What the used tones do not show stays unknown, but does no harm. So find the SNR at
    which a linear estimate would leave this share, and weigh each of its directions.
    `F` takes the taps to the used tones.
    """
    seen = np.linalg.svd(F, compute_uv=False) ** 2
    left = 1 / (1 + np.logspace(16, -8, 200)[:, None] * seen)
    return np.asarray(np.interp(share, left.mean(axis=1), left @ seen / seen.sum()))


def told_with(link: Link, missed: Array) -> dict[str, Any]:
    """Return what a detector is told. What the estimate misses is one more noise."""
    by_antenna = link.pilots and (is_list(link.quantizer) or np.ndim(link.noise_var))
    extra = missed if by_antenna else float(missed.mean())
    return knowledge(link) | {"noise_var": link.noise_var + extra}
