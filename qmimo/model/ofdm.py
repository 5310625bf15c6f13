"""A channel with echoes, as a user states it: by its taps and tones (chapter 15)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .channel import dense, times, to_time

MOST_TONES = 2**20


@dataclass(frozen=True, init=False, eq=False, repr=False)
class OFDM:
    r"""A multipath channel from the symbols on the tones to the samples in time.

    With :math:`W` tones and the taps :math:`H_0, H_1, \dots`, tone :math:`w` has the
    channel :math:`\sum_i H_i \, e^{-2 \pi j w i / W}`. The inverse DFT is unitary, and
    the cyclic prefix is taken to cover the taps and to have been removed.

    Calling it maps symbols (..., len(used), K) to noiseless samples (..., W, N).
    Indexing it selects along the leading axes.

    Parameters
    ----------
    taps : (..., L, N, K) array_like
        At most as many taps as tones.
    tones : int
        W, up to :math:`2^{20}`.
    used : array_like of int, optional
        The tones that carry symbols, each from 0 to W - 1. By default, all.

    Attributes
    ----------
    taps, tones, used
        As given.

    Examples
    --------
    >>> import numpy as np, qmimo as qm
    >>> echo = qm.OFDM([[[1.0]], [[0.5]]], tones=4, used=[0, 2])
    >>> echo.response.ravel().real
    array([1.5, 0.5])
    >>> echo([[1], [1]]).ravel().real
    array([1. , 0.5, 1. , 0.5])
    """

    taps: Array
    tones: int
    used: Array

    def __init__(
        self, taps: ArrayLike, tones: int, used: ArrayLike | None = None
    ) -> None:
        gains = _checks.numbers("taps", taps)
        if gains.ndim < 3 or 0 in gains.shape[-3:]:
            raise ValueError(f"taps must have shape (..., L, N, K), not {gains.shape}")
        tones, used = checked_tones(gains.shape[-3], tones, used)
        own = _checks.frozen(_checks.stored(_checks.in_range("taps", gains), keep=3))
        taps = np.broadcast_to(own, gains.shape)
        vars(self).update(taps=taps, tones=tones, used=used)

    def __repr__(self) -> str:
        return f"OFDM(taps {self.taps.shape}, {len(self.used)} of {self.tones} tones)"

    def __getitem__(self, index: Any) -> "OFDM":
        leading = index if isinstance(index, tuple) else (index,)
        return OFDM(self.taps[*leading, :, :, :], self.tones, self.used)

    @cached_property
    def response(self) -> Array:
        """The channel of each used tone, (..., len(used), N, K)."""
        taps = _checks.stored(self.taps, keep=3)
        if taps.size // taps.shape[-3] * self.tones > 2**29:
            raise ValueError(
                f"{self} has more than the limit of 2^29 gains on its tones; "
                "take fewer OFDM symbols at a time, or use simulate"
            )
        gains = np.fft.fft(taps, self.tones, axis=-3).take(self.used, axis=-3)
        return np.broadcast_to(gains, self.taps.shape[:-3] + gains.shape[-3:])

    def __call__(self, x: ArrayLike) -> Array:
        x, shape = _checks.numbers("x", x), (len(self.used), self.taps.shape[-1])
        if x.shape[-2:] != shape:
            raise ValueError(
                f"x must have shape (..., {shape[0]}, {shape[1]}), for the used tones "
                f"and the users, but it has shape {x.shape}"
            )
        _checks.broadcast(taps=self.taps[..., 0, 0, 0], x=x[..., 0, 0])
        return to_time(times(self.response, x), self.used, self.tones)

    def dense(self) -> Array:
        """Return the same map as a matrix on the flattened arrays, up to 2^27 entries.

        Its shape is (..., W N, len(used) K).
        """
        *batch, _, N, K = self.taps.shape
        entries = math.prod(batch) * self.tones * N * len(self.used) * K
        if entries > _checks.MOST_DENSE:
            raise ValueError(
                f"the dense matrix of {self} would have {entries:.2g} entries, past "
                "the limit of 2^27; call the channel instead"
            )
        return dense(self.response, self.used, self.tones)


def checked_tones(L: int, tones: Any, used: ArrayLike | None) -> tuple[int, Array]:
    """Return the number of tones and the used ones, for a channel of L taps."""
    W = _checks.integer("tones", tones, most=MOST_TONES)
    if L > W:
        raise ValueError(f"there are {L} taps, more than the {W} tones; use more tones")
    index = np.arange(W) if used is None else np.asarray(used)
    if index.ndim != 1 or not index.size or index.dtype.kind not in "iu":
        raise ValueError(
            "used must be a flat list of the indices of some tones; for a mask, pass "
            "np.flatnonzero(mask)"
        )
    if index.min() < 0 or index.max() >= W:
        raise ValueError(
            f"used must hold tones from 0 to {W - 1}; for those counted from the "
            f"carrier, pass np.mod(used, {W})"
        )
    if (twice := np.flatnonzero(np.bincount(index.astype(int)) > 1)).size:
        raise ValueError(f"used names tone {twice[0]} twice")
    return W, _checks.frozen(index.astype(int))
