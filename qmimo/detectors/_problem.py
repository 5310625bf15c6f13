"""The door of `detect`: input is checked here, once, and made real."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._kernels.cell import NOISE_FLOOR
from .._kernels.linear import to_halves
from ..model._channel import Channel
from ..model._converters import Converters, Quantizers
from ..model._gains import Gains
from ..model._laws import Alphabet, Law
from ..model._ofdm import OFDM
from ..model._samples import Samples
from ..model._symbols import JointSymbols, log_prior, symbols_of
from ._method import Size
from ._system import AnySystem, System


class Problem:
    """A batch of any shape, flattened, that hands out real systems block by block."""

    def __init__(
        self,
        H: ArrayLike | OFDM,
        r: ArrayLike,
        quantizer: Quantizers,
        noise_var: ArrayLike,
        law: Law,
        prior_llr: ArrayLike | None,
        split: bool,
    ) -> None:
        self.gains = gains = Gains.checked(H)
        r = _checks.in_range("r", _checks.numbers("r", r), least=0)
        self.shape = gains.batch_with(r)
        self.K = math.prod(gains.symbols)  # in a vector; with OFDM, on all its tones

        # What is sent. With `split`, I and Q are two symbols if they are independent.
        self.law = law
        self.prior_llr = _prior_llr(prior_llr, law, self.shape, gains.symbols)
        self.symbols = symbols_of(law, self.K, self.prior_llr, split)
        without_llr = symbols_of(law, self.K, None, split)
        self.column_variance = without_llr.prior_moments()[1]
        self.points = len(law.points) if isinstance(law, Alphabet) else 0

        # What carries it.
        self.channels, self.channel_of = gains.distinct(self.shape)
        self.is_shared = len(self.channels) == 1

        # What receives it.
        converters = Converters.checked(quantizer, noise_var, gains.samples[-1])
        if (most := converters.noise_var.max()) > 1e200:
            raise ValueError(f"noise_var must be at most 1e200, not {most:g}")
        self.has_i_and_q = _has_i_and_q(gains.array, r, law)
        r = np.broadcast_to(r, self.shape + gains.samples)
        r = r.reshape(-1, math.prod(gains.samples))
        converters = converters.repeated(math.prod(gains.samples[:-1]))
        if self.has_i_and_q:  # each part has half the noise
            r, converters = to_halves(r), converters.repeated(2, noise_share=0.5)
        self.converters = converters
        self.r, self.low, self.up = self.converters.cells_of(r)

    @property
    def size(self) -> Size:
        columns = self.K * (1 + self.law.is_complex)
        symbols = self.K if isinstance(self.symbols, JointSymbols) else columns

        tones = self.K // self.gains.symbols[-1]

        def degree() -> int:
            H = self._channel(self.channels).matrix
            return int(np.count_nonzero(H, axis=-1).max(initial=1))

        return Size(
            self.r.shape[-1],
            columns,
            self.symbols.M,
            symbols,
            tones,
            self.is_shared,
            degree,
        )

    def system(self, rows: slice) -> AnySystem:
        """Return some of the vectors as a real system."""
        in_order = len(self.channels) == len(self.r)  # then nothing need be copied
        own = 0 if self.is_shared else rows if in_order else self.channel_of[rows]
        channel = self._channel(np.ascontiguousarray(self.channels[own]))
        at_antenna = self.law.energy / (1 + self.law.is_complex) * channel.row_energy
        power = at_antenna.mean(axis=-1, keepdims=True)

        # The noise is floored relative to the signal, so that units do not matter.
        noise_var, signal = self.converters.noise_var, at_antenna
        if not np.ptp(noise_var):
            noise_var, signal = noise_var[:1], power
        in_silence = np.where(noise_var > 0, noise_var, np.where(power > 0, power, 1.0))
        floor = NOISE_FLOOR * np.where(signal > 0, signal, in_silence)
        cells = self.r[rows], self.low[rows], self.up[rows]
        samples = Samples(
            self.converters,
            *cells,
            noise_var=np.maximum(noise_var, floor),
            quantized=self.converters.quantized,
        )
        symbols = self.symbols.take(rows)
        return System(symbols, channel, samples, self.column_variance, power)

    def _channel(self, H: Array) -> Channel:
        return self.gains.real(H, self.law.is_complex, self.has_i_and_q)


def _has_i_and_q(H: Array, r: Array, law: Law) -> bool:
    expected = np.iscomplexobj(H) or law.is_complex
    if expected and r.size and not np.iscomplexobj(r):
        raise ValueError(
            "r is real, but H or the prior is complex; pass r as I + 1j * Q"
        )
    return bool(expected or np.iscomplexobj(r))


def _prior_llr(
    value: ArrayLike | None, law: Law, batch: tuple[int, ...], symbols: tuple[int, ...]
) -> Array | None:
    """Return the LLRs as (vectors, K, bits)."""
    if value is None:
        return None
    if not isinstance(law, Alphabet) or law.labels is None:
        raise ValueError("prior_llr is about bits, but the prior has no labels")
    llr = _checks.numbers("prior_llr", value, real=True, infinite=True)
    own = (*symbols, law.labels.shape[1])
    shape = (*batch, *own)
    try:
        if llr.shape[-len(own) :] != own:
            raise ValueError
        llr = np.broadcast_to(llr, shape).reshape(-1, math.prod(symbols), own[-1])
    except ValueError:
        raise ValueError(
            f"prior_llr must have shape (..., K, bits), here {shape}, but it has "
            f"shape {llr.shape}"
        ) from None
    llr = np.where(np.abs(llr) < 1e200, llr, np.copysign(np.inf, llr))  # no overflow
    incomplete = len(law.support.points) < 2 ** shape[-1]  # some label has no point
    if incomplete and np.isneginf(log_prior(law.support, 1, llr).max(axis=0)).any():
        raise ValueError("infinite prior_llr rule out every point of a symbol")
    return llr
