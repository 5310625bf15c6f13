"""OFDM as a `Channel`: a matrix on each tone, then the inverse DFT (chapter 15)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._checks import Array
from .._kernels import linear
from .._kernels.linear import Factors, from_halves, from_pairs, to_halves, to_pairs
from ._channel import Channel, ComplexMatrix, Marginals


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
class Tones(Channel):
    """Symbols are flat in (tone, user), and samples in (I or Q, time, antenna)."""

    response: Array  # (B, U, N, K), or (U, N, K) for all vectors
    used: Array
    W: int
    complex_symbols: bool
    pools = True

    @cached_property
    def matrix(self) -> Array:
        H = dense(self.response, self.used, self.W)
        if self.complex_symbols:
            return ComplexMatrix(H).matrix
        return np.concatenate([H.real, H.imag], axis=-2)

    @cached_property
    def row_energy(self) -> Array:
        if not self.complex_symbols:
            return self.apply_squared(np.ones(len(self.used) * self.response.shape[-1]))
        energy = np.vecdot(self.response, self.response).real.sum(axis=-2) / self.W
        return np.tile(energy, 2 * self.W)

    def apply(self, x: Array) -> Array:
        x = self._by_tone(from_pairs(x) if self.complex_symbols else x)
        return to_halves(_flat(self._to_time(linear.times(self.response, x))))

    def adjoint(self, s: Array) -> Array:
        spectrum = self._to_tones(self._by_time(from_halves(s)))
        x = _flat(linear.adjoint_times(self.response, spectrum))
        return to_pairs(x) if self.complex_symbols else x.real

    # For a complex entry a, the squares (Re a)^2 and (Im a)^2 are (|a|^2 ± Re a^2)/2.
    # The first part is the same at all times; the second turns twice as fast as a.

    def apply_squared(self, V: Array) -> Array:
        V_i, V_q = (V[..., 0::2], V[..., 1::2]) if self.complex_symbols else (V, 0)
        moduli, squares = self._squares
        steady = linear.times(moduli, self._by_tone(V_i + V_q)).sum(-2, keepdims=True)
        turning = self._to_time(linear.times(squares, self._by_tone(V_i - V_q)))
        turning = self.W**0.5 * turning.real[..., 2 * np.arange(self.W) % self.W, :]
        parts = _flat(steady + turning), _flat(steady - turning)
        return np.asarray(np.maximum(np.concatenate(parts, axis=-1), 0))

    def adjoint_squared(self, w: Array) -> Array:
        w_i, w_q = map(self._by_time, np.split(w, 2, axis=-1))
        moduli, squares = self._squares
        steady = linear.times(moduli.mT, (w_i + w_q).sum(axis=-2, keepdims=True))
        spectrum = np.fft.fft(w_i - w_q, axis=-2)[..., 2 * self.used % self.W, :]
        turning = linear.times(squares.mT, spectrum.conj()).real
        on_i, on_q = (np.maximum(_flat(steady + sign * turning), 0) for sign in (1, -1))
        return to_pairs(on_i + 1j * on_q) if self.complex_symbols else on_i

    def pool(self, values: Array) -> Array:
        """Average over time, I and Q. Only such precisions leave the tones apart."""
        in_time = values.reshape(*values.shape[:-1], 2 * self.W, -1)
        return np.tile(np.einsum("...tl->...l", in_time) / (2 * self.W), 2 * self.W)

    def solve(self, on_x: Factors, on_s: Factors) -> Marginals:
        H, N = self.response, self.response.shape[-2]
        gram = linear.gram(H, on_s.precision[..., None, :N])
        gram = _as_real(gram) if self.complex_symbols else gram.real
        shift = self._by_tone(on_x.shift + self.adjoint(on_s.shift))
        precision = self._by_tone(np.broadcast_to(on_x.precision, on_x.shift.shape))
        mean, root = linear.solve_normal(gram, precision, shift)

        def variance_of_s() -> Array:
            # The rows of `root`, as symbols, are independent errors that add up to x's.
            errors = from_pairs(root) if self.complex_symbols else root
            left, right = to_pairs(H), to_pairs(H @ (errors.mT @ errors.conj()))
            total = np.einsum("...wlk,...wlk->...lk", left, right).sum(axis=-1)
            return np.tile(total / (2 * self.W), 2 * self.W)

        return Marginals(_flat(mean), _flat(linear.column_energy(root)), variance_of_s)

    def take(self, rows: Array) -> Self:
        shared = self.response.ndim == 3
        return self if shared else replace(self, response=self.response[rows])

    @cached_property
    def _squares(self) -> tuple[Array, Array]:
        squares = self.response**2 / (2 * self.W)
        return np.abs(squares), squares

    def _by_tone(self, x: Array) -> Array:
        return x.reshape(*x.shape[:-1], len(self.used), -1)

    def _by_time(self, s: Array) -> Array:
        return s.reshape(*s.shape[:-1], self.W, -1)

    def _to_time(self, on_tones: Array) -> Array:
        return to_time(on_tones, self.used, self.W)

    def _to_tones(self, s: Array) -> Array:
        return np.fft.fft(s, axis=-2, norm="ortho")[..., self.used, :]


def _flat(array: Array) -> Array:
    return array.reshape(*array.shape[:-2], -1)


def _as_real(G: Array) -> Array:
    """Return the real matrix that acts on pairs as G acts on complex vectors."""
    rows = np.stack([G.conj(), 1j * G.conj()], axis=-2)
    return to_pairs(rows).reshape(*G.shape[:-2], 2 * G.shape[-1], -1)
