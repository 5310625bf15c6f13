"""What carries the symbols: a real linear map s = H x, for each vector of a block.

It is a real matrix, a complex one, or OFDM's matrices on the tones and an inverse DFT.
An array without a batch axis serves every vector.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._checks import Array


def times(A: Array, x: Array) -> Array:
    """Return A x for each vector; one A for all makes it one matrix product."""
    return np.asarray(x @ A.T if A.ndim == 2 else (A @ x[..., None])[..., 0])


def adjoint_times(A: Array, y: Array) -> Array:
    """Return A^H y. Conjugating the vectors spares a copy of A."""
    return times(A.mT, y.conj()).conj()


def to_pairs(x: Array) -> Array:
    """Return (Re x_0, Im x_0, Re x_1, ...): how complex symbols are made real."""
    x = np.ascontiguousarray(x, np.result_type(x, 1j))
    return x.view(x.real.dtype)


def from_pairs(x: Array) -> Array:
    return np.ascontiguousarray(x).view(np.result_type(x, 1j))


def to_halves(y: Array) -> Array:
    """Return (Re y_0, Re y_1, ..., Im y_0, ...): how complex samples are made real."""
    return np.concatenate([y.real, y.imag], axis=-1)


def from_halves(y: Array) -> Array:
    N = y.shape[-1] // 2
    joined = np.empty((*y.shape[:-1], N), np.result_type(y, 1j))
    joined.real, joined.imag = y[..., :N], y[..., N:]
    return joined


@dataclass(frozen=True, eq=False)
class Channel:
    """A real matrix for each vector, (B, N, K), or one for all, (N, K).

    Vectors are (B, K) and (B, N), or have no batch axis.
    """

    gains: Array
    axes = 2  # of one vector's gains

    @property
    def matrix(self) -> Array:
        """H itself, for the methods that work edge by edge."""
        return self.gains

    @cached_property
    def row_energy(self) -> Array:
        """The sum over k of h_lk^2."""
        return np.asarray(np.vecdot(self.gains, self.gains))

    def apply(self, x: Array) -> Array:
        """Return H x."""
        return times(self.gains, x)

    def adjoint(self, s: Array) -> Array:
        """Return H^T s."""
        return adjoint_times(self.gains, s)

    def apply_squared(self, V: Array) -> Array:
        """Return the sum over k of h_lk^2 V_k."""
        return times(self._squares, V)

    def adjoint_squared(self, w: Array) -> Array:
        """Return the sum over l of h_lk^2 w_l."""
        return times(self._squares.mT, w)

    def pool(self, values: Array) -> Array:
        """Average over the samples that must share a precision; here, none must."""
        return values

    def take(self, rows: Array) -> Self:
        """Return the channel of the vectors that `rows` selects."""
        is_shared = self.gains.ndim == self.axes
        return self if is_shared else replace(self, gains=self.gains[rows])

    @cached_property
    def _squares(self) -> Array:
        return self.gains**2


class ComplexChannel(Channel):
    """Complex gains as the real map from the pairs of x to the halves of s.

    Each gain h stands for the block [[Re h, -Im h], [Im h, Re h]]. Products are taken
    with the gains themselves, which are half as many numbers.
    """

    @cached_property
    def matrix(self) -> Array:
        rows = np.concatenate([self.gains, self.gains], axis=-2)
        rows[..., self.gains.shape[-2] :, :] *= -1j  # for Q
        return to_pairs(np.conjugate(rows, out=rows))

    @cached_property
    def row_energy(self) -> Array:
        pairs = to_pairs(self.gains)
        return np.tile(np.einsum("...k,...k->...", pairs, pairs), 2)

    @cached_property
    def _squares(self) -> Array:
        """The squares of the I rows. A Q row has column k ^ 1 in the place of k."""
        return to_pairs(self.gains) ** 2

    def apply(self, x: Array) -> Array:
        return to_halves(times(self.gains, from_pairs(x)))

    def adjoint(self, s: Array) -> Array:
        return to_pairs(adjoint_times(self.gains, from_halves(s)))

    def apply_squared(self, V: Array) -> Array:
        k = np.arange(V.shape[-1])
        both = _times_both(self._squares, V.take([k, k ^ 1], axis=-1))
        return both.reshape(*both.shape[:-2], -1)

    def adjoint_squared(self, w: Array) -> Array:
        both = _times_both(self._squares.mT, w.reshape(*w.shape[:-1], 2, -1))
        k = np.arange(both.shape[-1])
        return np.asarray(both[..., 0, :] + both[..., 1, :].take(k ^ 1, axis=-1))


def _times_both(A: Array, x: Array) -> Array:
    """Return A x for two vectors each, (..., 2, K), while A is in the cache."""
    if A.ndim == 2:
        return times(A, x.reshape(-1, x.shape[-1])).reshape(*x.shape[:-1], -1)
    return times(A[:, None], x)


def to_time(on_tones: Array, used: Array, W: int) -> Array:
    """Return the unitary inverse DFT: (..., U, N) gives (..., W, N)."""
    *batch, _, N = on_tones.shape
    spectrum = np.zeros((*batch, W, N), np.result_type(on_tones, 1j))
    spectrum[..., used, :] = on_tones
    return np.fft.ifft(spectrum, axis=-2, norm="ortho")


def dense(response: Array, used: Array, W: int) -> Array:
    """Return the matrix from the pairs (tone, user) to the pairs (time, antenna)."""
    *batch, U, N, K = response.shape
    wave = np.exp(2j * np.pi * (np.outer(np.arange(W), used) % W) / W) / np.sqrt(W)
    matrix = np.einsum("tw,...wlk->...tlwk", wave, response, order="C")
    return np.asarray(matrix.reshape(*batch, W * N, U * K))


@dataclass(frozen=True, eq=False)
class OFDMChannel(Channel):
    """The real map of OFDM. `gains` is (B, U, N, K), or (U, N, K) for all vectors.

    Symbols are flat in (tone, user), and samples in (I or Q, time, antenna).
    """

    used: Array
    W: int
    complex_symbols: bool
    axes = 3

    @cached_property
    def matrix(self) -> Array:
        H = dense(self.gains, self.used, self.W)
        if self.complex_symbols:
            return ComplexChannel(H).matrix
        return np.concatenate([H.real, H.imag], axis=-2)

    @cached_property
    def row_energy(self) -> Array:
        if not self.complex_symbols:
            return self.apply_squared(np.ones(len(self.used) * self.gains.shape[-1]))
        energy = np.vecdot(self.gains, self.gains).real.sum(axis=-2) / self.W
        return np.tile(energy, 2 * self.W)

    def apply(self, x: Array) -> Array:
        x = self.by_tone(from_pairs(x) if self.complex_symbols else x)
        return to_halves(flat(to_time(times(self.gains, x), self.used, self.W)))

    def adjoint(self, s: Array) -> Array:
        spectrum = np.fft.fft(self._by_time(from_halves(s)), axis=-2, norm="ortho")
        x = flat(adjoint_times(self.gains, spectrum[..., self.used, :]))
        return to_pairs(x) if self.complex_symbols else x.real

    # For a complex entry a, the squares (Re a)^2 and (Im a)^2 are (|a|^2 ± Re a^2)/2.
    # The first part is the same at all times; the second turns twice as fast as a.

    def apply_squared(self, V: Array) -> Array:
        V_i, V_q = (V[..., 0::2], V[..., 1::2]) if self.complex_symbols else (V, 0)
        moduli, squares = self._squared_gains
        steady = times(moduli, self.by_tone(V_i + V_q)).sum(-2, keepdims=True)
        turning = to_time(times(squares, self.by_tone(V_i - V_q)), self.used, self.W)
        turning = self.W**0.5 * turning.real[..., 2 * np.arange(self.W) % self.W, :]
        parts = flat(steady + turning), flat(steady - turning)
        return np.asarray(np.maximum(np.concatenate(parts, axis=-1), 0))

    def adjoint_squared(self, w: Array) -> Array:
        w_i, w_q = map(self._by_time, np.split(w, 2, axis=-1))
        moduli, squares = self._squared_gains
        steady = times(moduli.mT, (w_i + w_q).sum(axis=-2, keepdims=True))
        spectrum = np.fft.fft(w_i - w_q, axis=-2)[..., 2 * self.used % self.W, :]
        turning = times(squares.mT, spectrum.conj()).real
        on_i, on_q = (np.maximum(flat(steady + sign * turning), 0) for sign in (1, -1))
        return to_pairs(on_i + 1j * on_q) if self.complex_symbols else on_i

    def pool(self, values: Array) -> Array:
        """Average over time, I and Q. Only such precisions leave the tones apart."""
        in_time = values.reshape(*values.shape[:-1], 2 * self.W, -1)
        return np.tile(np.einsum("...tl->...l", in_time) / (2 * self.W), 2 * self.W)

    @cached_property
    def _squared_gains(self) -> tuple[Array, Array]:
        squares = self.gains**2 / (2 * self.W)
        return np.abs(squares), squares

    def by_tone(self, x: Array) -> Array:
        return x.reshape(*x.shape[:-1], len(self.used), -1)

    def _by_time(self, s: Array) -> Array:
        return s.reshape(*s.shape[:-1], self.W, -1)


def flat(array: Array) -> Array:
    return array.reshape(*array.shape[:-2], -1)
