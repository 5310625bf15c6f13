"""A matrix, decomposed once, that solves Gaussian systems by products (chapter 14)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._checks import Array
from .._kernels.linear import Factors, adjoint_times, from_pairs, gram, times, to_pairs
from ._channel import Channel, ComplexMatrix, Marginals, Matrix


@dataclass(frozen=True, eq=False)
class Spectrum:
    """H^H diag(weights) H = U diag(omega) U^H.

    It serves factors with one precision on x, and a multiple of the weights on s.
    """

    channel: Matrix
    weights: Array
    omega: Array
    U: Array
    U_squared: Array  # |U|^2, entry by entry
    HU_squared: Array

    def solve(self, on_x: Factors, on_s: Factors) -> Marginals:
        scale = on_s.precision[..., :1] / self.weights[..., :1]
        spread = 1 / (on_x.precision + scale * self.omega)  # along each pattern
        shift = on_x.shift + self.channel.adjoint(on_s.shift)
        variance, of_s = times(self.U_squared, spread), times(self.HU_squared, spread)
        if not isinstance(self.channel, ComplexMatrix):
            mean = times(self.U, spread * times(self.U.mT, shift))
            return Marginals(mean, variance, lambda: of_s)
        along = adjoint_times(self.U, from_pairs(shift))
        mean = to_pairs(times(self.U, spread * along))
        return Marginals(mean, np.repeat(variance, 2, -1), lambda: np.tile(of_s, 2))

    def take(self, rows: Array) -> Self:
        if self.omega.ndim == 1:  # one decomposition serves every vector
            return self
        weights = np.broadcast_to(self.weights, (len(rows), self.weights.shape[-1]))
        arrays = weights, self.omega, self.U, self.U_squared, self.HU_squared
        return type(self)(self.channel.take(rows), *(array[rows] for array in arrays))


def decomposed(channel: Channel, weights: Array) -> Spectrum | Channel:
    """Return what solves the channel fastest under shared precisions."""
    if not isinstance(channel, Matrix):  # OFDM falls into small systems anyway
        return channel
    H = channel.gains
    omega, U = np.linalg.eigh(gram(H, weights[..., : H.shape[-2]]))
    # A few units of rounding keep a pattern that is not heard from being amplified.
    omega = np.maximum(omega, 4 * H.shape[-1] * np.finfo(H.dtype).eps * omega[..., -1:])
    return Spectrum(channel, weights, omega, U, _squared(U), _squared(H @ U))


def _squared(A: Array) -> Array:
    return np.asarray(A.real**2 + A.imag**2 if np.iscomplexobj(A) else A**2)
