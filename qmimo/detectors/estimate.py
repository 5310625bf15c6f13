"""Channel estimation: detection with the roles of H and x swapped (chapter 13)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from ..model.alphabets import gaussian
from ..model.channel import from_pairs, times
from ..model.prior import Belief
from ..model.quantizer import Quantizer, Quantizers, antennas_of, noise_variances
from ..model.system import Problem, System
from . import ep
from .detect import METHODS, posteriors
from .learn import learn

ENOUGH_SAMPLES = 2**15  # to learn two numbers from
_Posed = Callable[[Array], Problem]  # what makes some antennas' samples a problem


@dataclass(frozen=True, eq=False, repr=False)
class ChannelEstimate:
    """What :func:`estimate_channel` found.

    Attributes
    ----------
    mean, variance : (..., N, K) ndarray, or (..., L, N, K) with `taps`
        Each gain's estimate, and the mean squared error that the method claims for it.
        "lmmse" and "zf" take the distortion of different pilots to be independent,
        so behind coarse converters at a high SNR they claim far too little.
    noise_var : float or (N,) ndarray
        The noise variance, as given or as learned.
    """

    mean: Array
    variance: Array
    noise_var: float | Array = 0.0

    def __repr__(self) -> str:
        return f"ChannelEstimate(shape {self.mean.shape})"


def estimate_channel(
    pilots: ArrayLike,
    r: ArrayLike,
    *,
    quantizer: Quantizers = None,
    noise_var: ArrayLike | None = None,
    variance: ArrayLike | None = None,
    method: str = "ep",
    taps: int | None = None,
) -> ChannelEstimate:
    r"""Estimate :math:`H` from :math:`R = \mathcal{Q}(HP + \eta)`, for known pilots P.

    The gains are taken to be independent Gaussians of mean zero, complex if the pilots
    or the samples are. What pilots of deficient rank do not show stays at that prior.

    Their `variance` and the `noise_var` are learned from the samples where they are
    left out, each as one number for all antennas and the whole batch. Learning the
    noise takes more pilots than unknown gains at an antenna. Signs show only the ratio
    of the two: with one bit and both left out, the gains come in the unit that gives a
    user's gains a total variance of one, and `noise_var` alone is refused.

    Parameters
    ----------
    pilots : (K, T) array_like
        What each user sent, in T uses of the channel. With `taps`, (P, tones, K): what
        it sent on each tone of P OFDM symbols, and zero where it sent nothing.
    r : (..., N, T) array_like
        The samples. With `taps`, (..., P, tones, N): in time, without the prefixes.
    quantizer, noise_var
        As for :func:`detect`: one for all antennas, or a list.
    variance : float or array_like, optional
        Of a gain; it broadcasts to (N, K), or with `taps` to (L, N, K).
    method : {"ep", "blmmse", "lmmse", "zf"}
        As for :func:`detect`; "zf" is least squares. An antenna on which "ep" does not
        converge is run again with its cells damped.
    taps : int, optional
        The number L of taps of an :class:`OFDM` channel.

    Returns
    -------
    ChannelEstimate

    Examples
    --------
    >>> import qmimo as qm
    >>> est = qm.estimate_channel([[1, 1], [1, -1]], [[3, 1]], noise_var=2, variance=1)
    >>> est.mean.round(6), est.variance.round(6)
    (array([[1. , 0.5]]), array([[0.5, 0.5]]))
    """
    _checks.choice("method", method, "ep", "blmmse", "lmmse", "zf")
    P, r = _checks.numbers("pilots", pilots), _checks.numbers("r", r)
    if (np.iscomplexobj(P) or taps is not None) and not np.iscomplexobj(r):
        raise ValueError("r is real, but the pilots are complex; pass r as I + 1j * Q")
    if taps is not None:
        P, r = _delayed(P, r, _checks.integer("taps", taps))
    if r.ndim < 2 or r.shape[-1:] != P.shape[1:] or not P.size * r.shape[-2]:
        raise ValueError(
            f"pilots has shape {P.shape} and r has shape {r.shape}, but they must be "
            "(K, T) and (..., N, T); for OFDM, give taps"
        )
    N, L = r.shape[-2], taps or 1
    shape = (*([L] if taps else []), N, len(P) // L)
    told = 1 / (N * L) if variance is None else variance
    given = _checks.numbers("variance", told, real=True)
    given = _checks.spread("variance", given, shape, "(L, N, K)" if taps else "(N, K)")
    _checks.positive("variance", given.min())
    deviation = np.sqrt(np.hstack(list(given)) if taps else given)
    noise = noise_variances(1.0 if noise_var is None else noise_var, N)

    if (noise_var is None or variance is None) and r.size:
        if noise_var is None and np.linalg.matrix_rank(P) == P.shape[1]:
            raise ValueError(
                f"any noise on {P.shape[1]} pilots could as well be part of the "
                f"{len(P)} gains of an antenna; send more pilots, or give noise_var"
            )

        def systems(of_gains: float, of_noise: float) -> list[System]:
            scaled = noise * of_noise, deviation * np.sqrt(of_gains)
            return [
                problem(_thinned(r[..., rows, :], r.size)).system(slice(None))
                for rows, problem in _alike(P, r, quantizer, *scaled)
            ]

        of_gains, of_noise = learn(systems, variance is None, noise_var is None)
        deviation, noise = deviation * np.sqrt(of_gains), noise * of_noise

    mean = np.empty((*r.shape[:-1], len(P)), r.dtype)
    error = np.empty(mean.shape)
    for rows, problem in _alike(P, r, quantizer, noise, deviation):
        found = _estimate(problem, r[..., rows, :], method)
        mean[..., rows, :], error[..., rows, :] = found
    mean, error = mean * deviation, error * deviation**2
    if taps:
        mean, error = (np.stack(np.split(a, L, axis=-1), -3) for a in (mean, error))
    return ChannelEstimate(mean, error, noise if noise.ndim else float(noise))


def _delayed(pilots: Array, r: Array, L: int) -> tuple[Array, Array]:
    """Return OFDM as a flat channel, whose L K users are the delayed pilots in time."""
    if pilots.ndim != 3 or r.shape[-3:-1] != pilots.shape[:2] or pilots.shape[1] < L:
        raise ValueError(
            f"pilots has shape {pilots.shape} and r has shape {r.shape}, but with "
            f"{L} taps they must be (P, tones, K) and (..., P, tones, N), with at "
            "least as many tones as taps"
        )
    in_time = np.fft.ifft(pilots, axis=1, norm="ortho")
    delayed = np.concatenate([np.roll(in_time, i, axis=1) for i in range(L)], axis=-1)
    T = len(pilots) * pilots.shape[1]
    return delayed.reshape(T, -1).T, r.reshape(*r.shape[:-3], T, r.shape[-1]).mT


def _alike(
    P: Array, r: Array, quantizer: Quantizers, noise: Array, deviation: Array
) -> Iterator[tuple[list[int], _Posed]]:
    """Yield each set of like antennas, and what makes their samples a problem.

    Row l of H, in units of its deviations, is a vector of unknowns, which the
    "channel" P^T carries to row l of r.
    """
    N = len(deviation)
    adcs, noise = np.full(N, None), np.broadcast_to(noise, N)
    for kind, where in antennas_of(quantizer, N).items():
        adcs[where] = kind
    alike: dict[tuple[Quantizer | None, float, bytes], list[int]] = {}
    for l in range(N):
        alike.setdefault((adcs[l], noise[l], deviation[l].tobytes()), []).append(l)
    prior = gaussian(complex=np.iscomplexobj(r))
    for (adc, var, _), rows in alike.items():
        A = P.T * deviation[rows[0]]
        yield rows, partial(Problem, A, quantizer=adc, noise_var=var, prior=prior)


def _thinned(r: Array, total: int) -> Array:
    """Return these antennas' share of as many rows of samples as learning needs."""
    rows = r.reshape(-1, r.shape[-1])
    count = math.ceil(len(rows) * min(1, ENOUGH_SAMPLES / total))
    return rows[np.random.default_rng(0).choice(len(rows), count, replace=False)]


def _estimate(problem: _Posed, r: Array, method: str) -> tuple[Array, Array]:
    if method == "zf":
        return _least_squares(problem(r))
    (post,) = posteriors(METHODS[method], problem(r))
    if (swinging := ~post.converged).any():
        (again,) = posteriors(_DAMPED_EP, problem(r[swinging]))
        post.mean[swinging], post.variance[swinging] = again.mean, again.variance
    return post.mean, post.variance


def _damped_step(
    system: System, old: ep.State, damping: float
) -> tuple[ep.State, Belief]:
    """Damp the cells' sites too. Pilots that are alike overshoot together."""
    new, belief = ep.step(system, old, damping)
    return new._replace(on_s=ep.damped(old.on_s, new.on_s, damping)), belief


_DAMPED_EP = replace(ep.EP, step=_damped_step, iterations=60, single_up_to=0.0)


def _least_squares(problem: Problem) -> tuple[Array, Array]:
    """Return the unbiased estimate under Bussgang's model, and its error."""
    system = problem.system(slice(None))
    shift, weight = system.linearized(*system.priors.moments())
    root = np.sqrt(np.maximum(weight, 1e-300))
    whitened = system.channel.matrix * root[:, None]
    inverse = np.linalg.pinv(whitened, rcond=1e-10)
    unseen = np.maximum(1 - np.einsum("kl,lk->k", inverse, whitened), 0)
    mean = times(inverse, shift / root)
    error = np.vecdot(inverse, inverse) + system.variance * unseen
    if problem.prior.is_complex:
        mean, error = from_pairs(mean), error[0::2] + error[1::2]
    return mean.reshape(*problem.shape, problem.users), error
