"""Linear algebra on batches. An array without a batch axis serves every vector."""

from typing import NamedTuple

import numpy as np

from .._checks import Array

_FEW_ROWS = 10  # up to here, a call of BLAS for each matrix costs more than its work


class Factors(NamedTuple):
    """A Gaussian factor exp(shift * u - precision * u^2 / 2) on each entry of u."""

    shift: Array
    precision: Array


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


def solve(H: Array, on_x: Factors, on_s: Factors) -> tuple[Array, Array]:
    """Return the mean of x under Gaussian factors on x and on s = H x.

    Also return a root W of the covariance W^H W. If H is complex, the real and
    imaginary parts of a shift belong to I and Q, which share one precision.
    """
    shift = on_x.shift + adjoint_times(H, on_s.shift)
    return solve_normal(gram(H, on_s.precision), on_x.precision, shift)


def gram(H: Array, weights: Array) -> Array:
    """Return H^H diag(weights) H, for weights that are not negative."""
    if np.iscomplexobj(H):
        weighted = from_pairs(to_pairs(H) * weights[..., None])
        return np.asarray(np.conjugate(weighted, out=weighted).mT @ H)
    # A real matrix times its own transpose is half the work of any other product.
    root = H * np.sqrt(weights)[..., None]
    return np.asarray(root.mT @ root)


def solve_normal(gram: Array, precision: Array, shift: Array) -> tuple[Array, Array]:
    """Return the same, given the precision gram + diag(precision); it spoils `gram`."""
    if precision.ndim >= gram.ndim:  # only the priors differ by vector
        gram = np.repeat(gram[None], len(precision), axis=0)
    diagonal = np.einsum("...kk->...k", gram)
    # A few units of rounding more keep a nearly singular matrix positive.
    diagonal *= 1 + 4 * gram.shape[-1] * np.finfo(gram.dtype).eps
    diagonal += precision
    W = inverse_root(gram)
    return adjoint_times(W, times(W, shift)), W


def inverse_root(A: Array) -> Array:
    """Return the lower triangular W with W^H W = A^-1, for a positive A."""
    return _invert_lower(np.linalg.cholesky(A))


def column_energy(W: Array) -> Array:
    """Return the diagonal of W^H W."""
    if np.iscomplexobj(W):
        parts = column_energy(to_pairs(W))
        return np.asarray(parts[..., 0::2] + parts[..., 1::2])
    return np.asarray(np.einsum("...jk,...jk->...k", W, W))


def cavity(mean: Array, variance: Array, own: Factors) -> Factors:
    """Divide each entry's own factor out of its marginal N(mean, variance)."""
    precision = np.maximum(1 / variance - own.precision, 0)
    return Factors(mean / variance - own.shift, precision)


def _invert_lower(L: Array) -> Array:
    """Invert triangular matrices in place; NumPy has no batched routine.

    By halves: [[A, 0], [C, D]] has the inverse [[A^-1, 0], [-D^-1 C A^-1, D^-1]].
    """
    n, half = L.shape[-1], L.shape[-1] // 2
    if n <= _FEW_ROWS:
        return _substitute(L)
    A, D = L[..., :half, :half], L[..., half:, half:]
    if n % 2:
        _invert_lower(A)
        _invert_lower(D)
    else:  # both at once, as a batch of twice the size
        blocks = L.reshape(*L.shape[:-2], 2, half, 2, half)
        _invert_lower(np.einsum("...ijik->...ijk", blocks))
    np.negative(D @ (L[..., half:, :half] @ A), out=L[..., half:, :half])
    return L


def _substitute(L: Array) -> Array:
    """Do the same column by column, with the batch along the last axis, for speed."""
    place = np.moveaxis(L, (-2, -1), (0, 1))
    W = place.copy()
    for k in range(len(W)):
        W[k, k] = 1 / W[k, k].real
        W[k, :k] *= W[k, k]
        column = W[k + 1 :, k, None]
        W[k + 1 :, :k] -= column * W[k, :k]
        column *= -W[k, k]
    place[...] = W
    return L
