"""What a detector is given: checked, real problems r = Q(H x + noise).

A `Problem` is the whole batch as the caller stated it. It hands out blocks of vectors,
each as a `System` with the three layers of the factor graph.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from . import cell
from .bussgang import bussgang, cell_values
from .channel import Channel, ComplexChannel, OFDMChannel, to_halves
from .ofdm import OFDM
from .prior import Prior, Priors, RealPriors, log_prior, priors_of
from .quantizer import Places, Quantizers, antennas_of, cells_of, noise_variances


class Factors(NamedTuple):
    """A Gaussian factor exp(shift * u - precision * u^2 / 2) on each entry of u."""

    shift: Array
    precision: Array


@dataclass(frozen=True, eq=False)
class Likelihood:
    """What the real samples of B vectors say about the converters' input s = H x.

    A sample that is not quantized has a cell of no width.
    """

    quantizers: Places
    r: Array  # (B, N): as a linear receiver should read them
    low: Array  # (B, N): the edges of each sample's cell
    up: Array
    noise_var: Array  # above zero; this and the next broadcast with r
    quantized: Array  # of bool

    @property
    def has_one_quantizer(self) -> bool:
        """Whether all antennas have the same one, or none has any."""
        return len(self.quantizers) == int(self.quantized.all())

    def log_likelihood(self, mean: Array, var: Array | float = 0.0) -> Array:
        """Return log rho, (15), up to a constant, if s were N(mean, var)."""
        var = var + self.noise_var
        if self.quantizers:
            return cell.log_probability(self.low, self.up, mean, var)
        return np.asarray(-0.5 * ((self.r - mean) ** 2 / var + np.log(2 * np.pi * var)))

    def slopes(self, mean: Array, var: Array) -> tuple[Array, Array]:
        """Return each sample's score and curvature, if s were N(mean, var)."""
        var = var + self.noise_var
        if self.quantizers:
            return cell.slopes(self.low, self.up, mean, var)
        score = (self.r - mean) / var
        return score, np.broadcast_to(1 / var, score.shape)

    def distance(self, s: Array) -> Array:
        """Return how far s lies outside each cell."""
        return np.asarray(np.maximum(np.maximum(self.low - s, s - self.up), 0))

    def linearized(self, mean: Array, var: Array) -> Factors:
        """Return the likelihood of s in Bussgang's model, if s were N(mean, var)."""
        mean, var = np.broadcast_arrays(mean, var + self.noise_var)
        offset, gain, distortion = mean.copy(), np.ones(var.shape), np.zeros(var.shape)
        for adc, l in self.quantizers.items():
            staircase = adc.thresholds, cell_values(adc)
            model = bussgang(*staircase, mean[..., l], var[..., l])
            offset[..., l], gain[..., l], distortion[..., l] = model
        weight = gain / (gain**2 * self.noise_var + distortion)
        return Factors(weight * (self.r - offset + gain * mean), weight * gain)

    def on_edges(self, antennas: int | slice = slice(None)) -> "Likelihood":
        """Return some antennas' samples with one more axis behind, as for symbols."""
        arrays = np.broadcast_arrays(self.r, self.low, self.up, self.noise_var)
        r, low, up, noise_var = (array[:, antennas, None] for array in arrays)
        return replace(self, r=r, low=low, up=up, noise_var=noise_var)

    def take(self, rows: Array) -> "Likelihood":
        noise_var = self.noise_var[rows] if self.noise_var.ndim > 1 else self.noise_var
        r, low, up = self.r[rows], self.low[rows], self.up[rows]
        return replace(self, r=r, low=low, up=up, noise_var=noise_var)


Kind = TypeVar("Kind", bound=Priors, covariant=True)


@dataclass(frozen=True)
class RealSystem(Generic[Kind]):
    """The three layers of the factor graph, for B vectors."""

    priors: Kind
    channel: Channel
    likelihood: Likelihood
    column_variance: Array  # (K,): that of the alphabet, before any prior LLRs
    power: Array  # (B, 1) or (1,): the mean signal power at an antenna

    @cached_property
    def variance(self) -> float:
        """The scale against which a column's variance is small or large."""
        return float(self.column_variance.mean())

    def start(self) -> tuple[Array, Array]:
        """Return the priors' means and variances, (B, K): the start, (10)."""
        m, V = self.priors.moments()
        shape = len(self.likelihood.r), m.shape[-1]
        return np.broadcast_to(m, shape), np.broadcast_to(V, shape)

    def linearized(self, m: Array, V: Array, pooled: bool = True) -> Factors:
        """Return Bussgang's factors on s, for symbols of mean m and variance V.

        If `pooled`, their precisions are shared as OFDM needs them.
        """
        H = self.channel
        mean = H.apply(m) if m.any() else np.zeros(1)
        alike = V.ndim == 1 and np.ptp(V) == 0  # then H need not be squared
        var = V[0] * H.row_energy if alike else H.apply_squared(V)
        if not (pooled and isinstance(H, OFDMChannel)):
            return self.likelihood.linearized(mean, var)
        # One precision moves each mean as its own would, and the variances on average.
        on_s = self.likelihood.linearized(mean, var := H.pool(var))
        rest = 1 / (1 + on_s.precision * var)
        score = rest * (on_s.shift - on_s.precision * mean)
        precision = H.pool(rest * on_s.precision) / H.pool(rest)
        return Factors(score / H.pool(rest) + precision * mean, precision)

    @cached_property
    def least_interference(self) -> Array:
        """Return a floor for C, (B, N), for detectors that see only local slopes.

        Once C + noise is so small that no antenna lies near a threshold, all slopes
        vanish, and a solved vector would fall back to the prior. A deviation of one
        N-th of a cell keeps a few antennas near. It acts only above 30 dB.
        """
        s = self.likelihood
        alike = s.has_one_quantizer
        power = self.power if alike else self.variance * self.channel.row_energy
        width = np.minimum(s.up - s.low, 2 * np.sqrt(power))
        if alike:
            width = width.mean(axis=-1, keepdims=True)
        deviation = width / s.r.shape[-1]
        return np.asarray(np.minimum(deviation**2, 1e-3 * power) - s.noise_var)

    def take(self, rows: Array) -> Self:
        """Return the problems that `rows` selects: a mask, or indices."""
        priors: Any = self.priors.take(rows)
        layers = priors, self.channel.take(rows), self.likelihood.take(rows)
        power = np.broadcast_to(self.power, (len(self.likelihood.r), 1))[rows]
        return type(self)(*layers, self.column_variance, power)


System = RealSystem[Priors]
DiscreteSystem = RealSystem[RealPriors]


class Problem:
    """A batch of any shape, checked and flattened. N and K count real numbers."""

    def __init__(
        self,
        H: ArrayLike | OFDM,
        r: ArrayLike,
        quantizer: Quantizers,
        noise_var: ArrayLike,
        prior: Prior,
        prior_llr: ArrayLike | None = None,
        split: bool = True,
    ) -> None:
        self.ofdm = H if isinstance(H, OFDM) else None
        gains = H.response if isinstance(H, OFDM) else _checks.channel("H", H)
        r = _checks.in_range("r", _checks.numbers("r", r), least=0)
        self.antennas, self.users = gains.shape[-2:]
        self.tones = len(self.ofdm.used) if self.ofdm else 1
        self.x_shape = (self.tones, self.users) if self.ofdm else (self.users,)
        r_shape = (self.ofdm.tones, self.antennas) if self.ofdm else (self.antennas,)
        self.shape = self._batch_shape(gains, r, r_shape)

        # What is sent. With `split`, I and Q are two symbols if they are independent.
        symbols = self.tones * self.users
        self.prior = prior
        self.K: int = symbols * (1 + prior.is_complex)
        self.prior_llr = self._checked_llr(prior_llr)
        self.priors = priors_of(prior, symbols, self.prior_llr, split)
        self.column_variance = priors_of(prior, symbols, None, split).moments()[1]

        # What carries it: the channels in a row, without repeats, and each vector's.
        axes = len(r_shape) + 1
        stored = _checks.stored(gains, keep=axes)
        self.channels = stored.reshape(-1, *stored.shape[-axes:])
        places = np.arange(len(self.channels)).reshape(stored.shape[:-axes])
        self.channel_of = np.broadcast_to(places, self.shape).ravel()
        self.is_shared = len(self.channels) == 1

        # What receives it. I and Q each have half the noise.
        noise = noise_variances(noise_var, self.antennas)
        if noise.max() > 1e200:
            raise ValueError(f"noise_var must be at most 1e200, not {noise.max():g}")
        self.has_i_and_q = prior.is_complex or np.result_type(gains, r).kind == "c"
        if self.has_i_and_q and r.size and not np.iscomplexobj(r):
            raise ValueError(
                "r is real, but H or the prior is complex; pass r as I + 1j * Q"
            )
        r = np.broadcast_to(r, self.shape + r_shape)
        self.r = r.reshape(-1, math.prod(r_shape))
        self.N: int = self.r.shape[-1] * (1 + self.has_i_and_q)
        each = self.N // self.antennas
        noise = np.tile(noise, each) if np.ptp(noise) else np.ravel(noise)[:1]
        self.noise_var = noise / (1 + self.has_i_and_q)
        self.quantizers = antennas_of(quantizer, self.antennas, each)
        self.quantized = np.zeros(self.N, bool)
        for l in self.quantizers.values():
            self.quantized[l] = True

    def system(self, rows: slice) -> System:
        """Return some of the vectors as a real system."""
        in_order = len(self.channels) == len(self.r)  # then nothing need be copied
        own = 0 if self.is_shared else rows if in_order else self.channel_of[rows]
        channel = self.real_channel(np.ascontiguousarray(self.channels[own]))
        energy = self.prior.energy / (1 + self.prior.is_complex)
        at_antenna = energy * channel.row_energy
        power = at_antenna.mean(axis=-1, keepdims=True)

        # The noise is floored relative to the signal, so that units do not matter.
        noise_var = self.noise_var
        signal = at_antenna if len(noise_var) > 1 else power
        in_silence = np.where(noise_var > 0, noise_var, np.where(power > 0, power, 1.0))
        floor = cell.NOISE_FLOOR * np.where(signal > 0, signal, in_silence)
        noise_var = np.maximum(noise_var, floor)

        r = to_halves(self.r[rows]) if self.has_i_and_q else self.r[rows].copy()
        low, up = r.copy(), r.copy()
        for adc, l in self.quantizers.items():
            index, low[:, l], up[:, l] = cells_of(adc, r[:, l])
            r[:, l] = cell_values(adc)[index]
        likelihood = Likelihood(self.quantizers, r, low, up, noise_var, self.quantized)
        priors = self.priors.take(rows)
        return RealSystem(priors, channel, likelihood, self.column_variance, power)

    def real_channel(self, gains: Array) -> Channel:
        """Return some of the channels as a real map."""
        if self.ofdm:
            used, W = self.ofdm.used, self.ofdm.tones
            return OFDMChannel(gains, used, W, self.prior.is_complex)
        if self.prior.is_complex:
            return ComplexChannel(gains.astype(complex, copy=False))
        if self.has_i_and_q:  # real symbols, heard in I and in Q
            return Channel(np.concatenate([gains.real, gains.imag], axis=-2))
        return Channel(gains)

    def _batch_shape(
        self, gains: Array, r: Array, r_shape: tuple[int, ...]
    ) -> tuple[int, ...]:
        """Return the shape of the batch that H and the samples make together."""
        axes = len(r_shape)
        if self.ofdm:
            shapes = f"H is {self.ofdm} and r has shape {r.shape}"
            rule = f"r must end in {r_shape}: time, without the prefix, and antenna"
        else:
            shapes = f"H has shape {gains.shape} and r has shape {r.shape}"
            swap = "; H may be transposed" if r.shape[-1:] == self.x_shape else ""
            rule = f"they must be (..., N, K) and (..., N){swap}"
        if r.shape[-axes:] != r_shape:
            raise ValueError(f"{shapes}, but {rule}")
        try:
            return np.broadcast_shapes(gains.shape[: -axes - 1], r.shape[:-axes])
        except ValueError:
            raise ValueError(
                f"{shapes}, whose leading axes do not broadcast; "
                "pass one H for all vectors, or one for each"
            ) from None

    def _checked_llr(self, value: ArrayLike | None) -> Array | None:
        """Return the LLRs as (vectors, K, bits), or None if they say nothing."""
        if value is None:
            return None
        if self.prior.labels is None:
            raise ValueError("prior_llr is about bits, but the prior has no labels")
        llr = _checks.numbers("prior_llr", value, real=True, infinite=True)
        own = (*self.x_shape, self.prior.labels.shape[1])
        axes = "(..., tones, K, bits)" if self.ofdm else "(..., K, bits)"
        llr = _checks.spread("prior_llr", llr, self.shape + own, axes, len(own))
        llr = llr.reshape(-1, self.tones * self.users, own[-1])
        # Any larger would overflow.
        llr = np.where(np.abs(llr) < 1e200, llr, np.copysign(np.inf, llr))
        support = self.prior.support
        incomplete = len(support.points) < 2 ** own[-1]  # some label has no point
        if incomplete and np.isneginf(log_prior(support, 1, llr).max(axis=0)).any():
            raise ValueError("infinite prior_llr rule out every point of a symbol")
        return llr if llr.any() else None
