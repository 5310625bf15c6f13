"""What carries the symbols: a real linear map s = H x, for each vector of a block."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._checks import Array
from .._kernels import linear
from .._kernels.linear import Factors, from_halves, from_pairs, to_halves, to_pairs


class Marginals(NamedTuple):
    """Of x and of s = H x, when every factor on them is Gaussian."""

    mean: Array
    variance: Array
    variance_of_s: Callable[[], Array]  # costly, and only "ep" asks


class Channel(ABC):
    """All that a detector may ask of H. Vectors are (B, K) and (B, N), or unbatched."""

    pools = False  # whether `solve` needs groups of samples to have one precision

    @property
    @abstractmethod
    def matrix(self) -> Array:
        """H itself, (B, N, K) or (N, K), for the methods that work edge by edge."""

    @property
    @abstractmethod
    def row_energy(self) -> Array:
        """The sum over k of h_lk^2."""

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """Return H x."""

    @abstractmethod
    def adjoint(self, s: Array) -> Array:
        """Return H^T s."""

    @abstractmethod
    def apply_squared(self, V: Array) -> Array:
        """Return the sum over k of h_lk^2 V_k."""

    @abstractmethod
    def adjoint_squared(self, w: Array) -> Array:
        """Return the sum over l of h_lk^2 w_l."""

    def pool(self, values: Array) -> Array:
        """Average over each such group."""
        return values

    @abstractmethod
    def solve(self, on_x: Factors, on_s: Factors) -> Marginals:
        """Return the marginals under a Gaussian factor on each x_k and each s_l."""

    @abstractmethod
    def take(self, rows: Array) -> Self:
        """Return the channel of the vectors that the mask `rows` selects."""


@dataclass(frozen=True, eq=False)
class Matrix(Channel):
    """A real matrix for each vector, (B, N, K), or one for all, (N, K)."""

    gains: Array

    @property
    def is_shared(self) -> bool:
        return self.gains.ndim == 2

    @property
    def matrix(self) -> Array:
        return self.gains

    @cached_property
    def row_energy(self) -> Array:
        return np.asarray(np.vecdot(self.gains, self.gains))

    @cached_property
    def _squares(self) -> Array:
        return self.gains**2

    def apply(self, x: Array) -> Array:
        return linear.times(self.gains, x)

    def adjoint(self, s: Array) -> Array:
        return linear.times(self.gains.mT, s)

    def apply_squared(self, V: Array) -> Array:
        return linear.times(self._squares, V)

    def adjoint_squared(self, w: Array) -> Array:
        return linear.times(self._squares.mT, w)

    def solve(self, on_x: Factors, on_s: Factors) -> Marginals:
        mean, W = linear.solve(self.matrix, on_x, on_s)

        def variance_of_s() -> Array:
            HW = self.matrix @ W.mT
            return np.asarray(np.vecdot(HW, HW))

        return Marginals(mean, linear.column_energy(W), variance_of_s)

    def take(self, rows: Array) -> Self:
        return self if self.is_shared else type(self)(self.gains[rows])


class ComplexMatrix(Matrix):
    """Complex gains as the real map from the pairs of x to the halves of s.

    Each gain h stands for the block [[Re h, -Im h], [Im h, Re h]]. Products are taken
    with the gains themselves, which are half as many numbers.
    """

    @cached_property
    def matrix(self) -> Array:
        *batch, N, K = self.gains.shape
        rows = np.empty((*batch, 2 * N, K), self.gains.dtype)
        at_i = np.conjugate(self.gains, out=rows[..., :N, :])  # as pairs: (Re h, -Im h)
        np.multiply(at_i, 1j, out=rows[..., N:, :])  # (Im h, Re h)
        return to_pairs(rows)

    @cached_property
    def row_energy(self) -> Array:
        pairs = to_pairs(self.gains)
        return np.tile(np.einsum("...k,...k->...", pairs, pairs), 2)

    @cached_property
    def _squares(self) -> Array:
        """The squares of the I rows. A Q row has column k ^ 1 in the place of k."""
        return to_pairs(self.gains) ** 2

    def apply(self, x: Array) -> Array:
        return to_halves(linear.times(self.gains, from_pairs(x)))

    def adjoint(self, s: Array) -> Array:
        return to_pairs(linear.adjoint_times(self.gains, from_halves(s)))

    def apply_squared(self, V: Array) -> Array:
        k = np.arange(V.shape[-1])
        both = _times_both(self._squares, V.take([k, k ^ 1], axis=-1))
        return both.reshape(*both.shape[:-2], -1)

    def adjoint_squared(self, w: Array) -> Array:
        both = _times_both(self._squares.mT, w.reshape(*w.shape[:-1], 2, -1))
        k = np.arange(both.shape[-1])
        return np.asarray(both[..., 0, :] + both[..., 1, k ^ 1])

    def solve(self, on_x: Factors, on_s: Factors) -> Marginals:
        x_i, x_q = on_x.precision[..., 0::2], on_x.precision[..., 1::2]
        s_i, s_q = np.split(on_s.precision, 2, axis=-1)
        if not (np.array_equal(x_i, x_q) and np.array_equal(s_i, s_q)):
            return super().solve(on_x, on_s)

        # Where I and Q have one precision, the complex system is half the work.
        on_x = Factors(from_pairs(on_x.shift), x_i)
        mean, W = linear.solve(self.gains, on_x, Factors(from_halves(on_s.shift), s_i))
        return Marginals(
            to_pairs(mean),
            np.repeat(linear.column_energy(W), 2, axis=-1),
            lambda: np.tile(linear.column_energy(W @ self.gains.conj().mT), 2),
        )


def _times_both(A: Array, x: Array) -> Array:
    """Return A x for two vectors each, (..., 2, K), while A is in the cache."""
    if A.ndim == 2:
        return linear.times(A, x.reshape(-1, x.shape[-1])).reshape(*x.shape[:-1], -1)
    return linear.times(A[:, None], x)
