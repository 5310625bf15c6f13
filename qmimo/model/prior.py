"""What is known about a symbol before anything is received, q0(x), and after.

`Prior` is what a user states. `Priors` is the same for a block of vectors, in the real
form in which the detectors multiply it by their messages.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .channel import from_pairs, to_pairs

RUNAWAY = 1e50  # a diverging estimate of a Gaussian symbol is held here, and finite


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Prior:
    """An alphabet with the probability :math:`q_0(x)` of each point.

    The alphabet is taken as given: it may have any shape, mean and energy.

    Parameters
    ----------
    points : (M,) array_like
        Distinct numbers, real or complex, in any order.
    probabilities : (M,) array_like
        They sum to one, and at least two are above zero.
    labels : (M, bits) array_like of 0 and 1, optional
        The bits that each point carries. Without them there are no LLRs and no BER.

    Examples
    --------
    >>> import qmimo as qm
    >>> ternary = qm.Prior([-1, 0, 1], [0.25, 0.5, 0.25])
    >>> ternary.mean, ternary.energy
    (0.0, 0.5)
    """

    points: Array  # all three are None for the Gaussian
    probabilities: Array
    labels: Array | None

    def __init__(
        self,
        points: ArrayLike,
        probabilities: ArrayLike,
        labels: ArrayLike | None = None,
    ) -> None:
        x = _checks.in_range("points", _checks.numbers("points", points))
        q = _checks.numbers("probabilities", probabilities, real=True)
        if x.ndim != 1 or q.shape != x.shape:
            raise ValueError(
                "points and probabilities must be flat and of one length, "
                f"but their shapes are {x.shape} and {q.shape}"
            )
        if len(np.unique(x)) < len(x):
            raise ValueError("points must be distinct; merge the equal ones")
        if (q < 0).any() or abs(q.sum() - 1) > 1e-6:
            raise ValueError(f"probabilities must be >= 0 and sum to 1, but are {q}")
        if np.count_nonzero(q) < 2:
            raise ValueError("probabilities must be above zero for at least two points")
        x, q = _checks.frozen(x), _checks.frozen(q / q.sum())
        bits = None if labels is None else _checks.frozen(_labels(labels, len(x)))
        vars(self).update(points=x, probabilities=q, labels=bits)

    def __repr__(self) -> str:
        kind = "complex" if self.is_complex else "real"
        if self.is_gaussian:
            return f"Prior({'complex ' * self.is_complex}Gaussian)"
        return f"Prior({len(self.points)} {kind} points, energy {self.energy:.3g})"

    @property
    def is_gaussian(self) -> bool:
        return self.points is None

    @cached_property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.points))

    @cached_property
    def mean(self) -> float | complex:
        r""":math:`\mathrm{E}[x]`."""
        terms = self.probabilities * self.points
        real = math.fsum(terms.real)  # exactly zero for a symmetric alphabet
        return complex(real, math.fsum(terms.imag)) if self.is_complex else real

    @cached_property
    def variance(self) -> float:
        r""":math:`\mathrm{E}|x - \mathrm{E}[x]|^2`."""
        return float(self.probabilities @ np.abs(self.points - self.mean) ** 2)

    @property
    def energy(self) -> float:
        r""":math:`\mathrm{E}|x|^2`, the paper's :math:`c_x`."""
        return self.variance + abs(self.mean) ** 2

    @cached_property
    def min_distance(self) -> float:
        """The least distance between two points; zero for the Gaussian."""
        if not self.is_complex:
            return float(np.diff(np.sort(self.points)).min())
        return float(self._neighbours(self.points, 2)[0][:, 1].min())

    def denoise(self, z: ArrayLike, precision: ArrayLike) -> tuple[Array, Array]:
        r"""Return the posterior mean and variance of a symbol in a Gaussian channel.

        The posterior is the paper's (25): that of a symbol observed as
        ``z / precision``, in noise of variance ``1 / precision``. With :math:`P` for
        the precision, it is proportional to

        .. math::
            q_0(x) \, e^{z x - P x^2 / 2},

        or for a complex prior to

        .. math::
            q_0(x) \, e^{2 \, \mathrm{Re}(z^* x) - P |x|^2}.

        Parameters
        ----------
        z, precision : array_like
            They broadcast. `z` is real for a real prior.

        Examples
        --------
        >>> import qmimo as qm
        >>> mean, variance = qm.bpsk().denoise([0.0, 1.0], precision=2.0)
        >>> mean.round(4), variance.round(4)  # tanh z, and 1 - tanh^2 z
        (array([0.    , 0.7616]), array([1.  , 0.42]))
        """
        z = _checks.numbers("z", z, real=not self.is_complex)
        precision = _checks.numbers("precision", precision, real=True)
        _checks.broadcast(z=z, precision=precision)
        if self.is_gaussian:
            if (precision <= -1).any():
                raise ValueError("precision must be above -1, or there is no posterior")
            return GaussianPriors(self.variance, 1).denoise_edges(z, precision)
        return moments(self.support.points, log_posterior(self.support, z, precision))

    def modulate(self, bits: ArrayLike) -> Array:
        """Return the points that carry these bits: (..., bits per symbol) gives (...).

        Examples
        --------
        >>> import qmimo as qm
        >>> qm.bpsk().modulate([[0], [1]])
        array([ 1., -1.])
        """
        if self.labels is None:
            raise ValueError(f"{self} has no labels, so its points carry no bits")
        bits, width = np.asarray(bits), self.labels.shape[1]
        if bits.shape[-1:] != (width,) or not np.isin(bits, (0, 1)).all():
            raise ValueError(
                f"bits must hold 0 and 1 only, in shape (..., {width}); their shape "
                f"is {bits.shape}"
            )
        weights = 2 ** np.arange(width)
        known, asked = self.labels @ weights, bits.astype(int) @ weights
        order = np.argsort(known)
        index = order[np.searchsorted(known[order[:-1]], asked)]
        if (missing := known[index] != asked).any():
            raise ValueError(f"no point of {self} has the label {bits[missing][0]}")
        return np.asarray(self.points[index])

    @cached_property
    def support(self) -> "Prior":
        """The same without its impossible points."""
        if (kept := self.probabilities > 0).all():
            return self
        labels = None if self.labels is None else self.labels[kept]
        return unchecked(self.points[kept], self.probabilities[kept], labels)

    @cached_property
    def parts(self) -> "tuple[Part, Part] | None":
        """I and Q of a complex alphabet's support, if they are independent."""
        whole = self.support
        i, q = _part(whole, whole.points.real), _part(whole, whole.points.imag)
        p = np.outer(i.prior.probabilities, q.prior.probabilities)
        if p.size != len(whole.points) or not np.allclose(
            p[i.places, q.places], whole.probabilities, rtol=1e-9, atol=0
        ):
            return None
        if whole.labels is None or len({*i.bits, *q.bits}) < whole.labels.shape[1]:
            vars(i.prior)["labels"] = vars(q.prior)["labels"] = None
        return i, q

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.choice(self.points, shape, p=self.probabilities)

    def locate(self, symbols: Array) -> tuple[Array, Array]:
        """Return the index of each symbol's nearest point, and where none is near.

        Near means within 1 % of the least distance, which lets float32 pass.
        """
        order = np.argsort(self.points)
        index = order[np.searchsorted(self.points[order[:-1]], symbols)]
        if (inexact := self.points[index] != symbols).any():
            index[inexact] = self._neighbours(symbols[inexact], 1)[1]
        return index, np.abs(symbols - self.points[index]) > 0.01 * self.min_distance

    def _neighbours(self, symbols: Array, count: int) -> tuple[Array, Array]:
        from scipy.spatial import KDTree  # slow to import

        tree, asked = (np.c_[x.real, x.imag] for x in (self.points, symbols))
        distance, index = KDTree(tree).query(asked, count)
        return np.asarray(distance), np.asarray(index)


class GaussianPrior(Prior):
    """What `gaussian` returns."""

    def __init__(self, variance: float, is_complex: bool = False) -> None:
        vars(self).update(points=None, probabilities=None, labels=None, mean=0.0)
        vars(self).update(is_complex=is_complex, min_distance=0.0, variance=variance)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        parts = 1 + self.is_complex
        x = rng.normal(0, math.sqrt(self.variance / parts), (*shape, parts))
        return (from_pairs(x) if self.is_complex else x)[..., 0]


class Part(NamedTuple):
    """I or Q of an alphabet in which the two are independent."""

    prior: Prior  # real; it has labels if every bit belongs to one part
    places: Array  # for each complex point, the place of its part in `prior`
    bits: Array  # the places in a label of the bits that this part decides


def _part(whole: Prior, values: Array) -> Part:
    """Return the prior of the points' I or Q. Values apart by rounding count as one."""
    rising = np.sort(values)
    x = rising[np.diff(rising, prepend=-np.inf) > 1e-9 * math.sqrt(whole.variance)]
    places = np.searchsorted(x, values, side="right") - 1
    labels = np.empty((len(values), 0)) if whole.labels is None else whole.labels
    own = labels[np.unique(places, return_index=True)[1]]
    bits = np.flatnonzero((labels == own[places]).all(axis=0))
    prior = unchecked(x, np.bincount(places, whole.probabilities), own[:, bits])
    return Part(prior, places, bits)


def unchecked(points: Array, probabilities: Array, labels: Array | None) -> Prior:
    """Return a piece of a checked prior, which may be a single point."""
    prior = object.__new__(Prior)
    vars(prior).update(points=points, probabilities=probabilities, labels=labels)
    return prior


def checked_prior(prior: Prior | None) -> Prior:
    """Return the prior that an argument `prior` names; None means BPSK."""
    if prior is None:
        return _BPSK
    _checks.instance("prior", prior, Prior, "qm.bpsk()")
    if type(prior).denoise is not Prior.denoise:
        raise ValueError(
            f"{type(prior).__name__} overrides denoise, which the detectors and the "
            "theory would not call; state the prior by its points and probabilities"
        )
    return prior


def _labels(labels: ArrayLike, M: int) -> Array:
    bits = np.asarray(labels, dtype=object)  # rows of unequal length give one axis
    if bits.ndim != 2 or len(bits) != M or not np.isin(bits, (0, 1)).all():
        raise ValueError(
            f"labels must hold 0 and 1 only, in shape ({M}, bits); "
            f"their shape is {bits.shape}"
        )
    bits = bits.astype(int)
    if len(np.unique(bits, axis=0)) < M:
        raise ValueError("labels must differ from point to point")
    return bits


_BPSK = Prior([-1, 1], [0.5, 0.5], [[1], [0]])


# The posterior of one symbol. The points run along the first axis, where NumPy sums
# fastest.


def in_front(values: Array, ndim: int) -> Array:
    """Shape one value for each point to stand in front of `ndim` other axes."""
    return values.reshape((-1,) + (1,) * ndim)


def evidence_of(points: Array, z: Array, precision: Array | float) -> Array:
    """Return z x - precision x^2 / 2, the exponent of (25), for each real point x."""
    x = in_front(points, max(np.ndim(z), np.ndim(precision)))
    return np.asarray(x * (z - precision * (x / 2)))


def log_posterior(prior: Prior, z: Array, precision: Array | float) -> Array:
    """Return the logarithm of (25) for each point, up to a constant."""
    x, parts = prior.points, 1 + prior.is_complex  # each with its share of the noise
    logs = evidence_of(x.real, parts * z.real, parts * precision)
    if prior.is_complex:
        logs += evidence_of(x.imag, 2 * z.imag, 2 * precision)
    return np.asarray(in_front(np.log(prior.probabilities), logs.ndim - 1) + logs)


def normalize(log_p: Array) -> Array:
    """Return probabilities in proportion to exp(log_p), along the first axis."""
    p: Array = np.exp(log_p - log_p.max(axis=0))
    p /= p.sum(axis=0)
    return p


def log_sum(log_p: Array, axis: int = 0) -> Array:
    """Return log(sum(exp(log_p))), where at least one term is finite."""
    # scipy.special.logsumexp takes several times as long on tables of our size.
    top = log_p.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(log_p - top).sum(axis=axis)) + top.squeeze(axis))


def moments(points: Array, log_p: Array) -> tuple[Array, Array]:
    """Return the mean and variance of `points` under the log-weights `log_p`."""
    if len(points) == 2 and np.isrealobj(points):
        # The tanh form, from one exponential: with L the log-odds and `rare` the less
        # likely point's probability, |tanh(L / 2)| = 1 - 2 rare. The variance stays
        # accurate where 1 - tanh^2 would give 0.
        L, gap = log_p[1] - log_p[0], points.item(1) - points.item(0)
        most = 700.0 if L.dtype == np.float64 else 40.0  # or products underflow
        rare = 1 / (1 + np.exp(np.minimum(np.abs(L), most)))
        mean = points.item(0) + gap / 2 + gap * np.copysign(0.5 - rare, L)
        return mean, gap**2 * rare * (1 - rare)
    p, x = normalize(log_p), in_front(points, log_p.ndim - 1)
    mean = (p * x).sum(axis=0)
    return mean, (p * np.abs(x - mean) ** 2).sum(axis=0)


# The priors of a block of B vectors, as K real columns. A complex symbol takes two
# adjacent columns. If its I and Q are independent they are two real symbols, and
# otherwise one factor ties them together.


class Belief(NamedTuple):
    """What a detector holds of each column. Axis -2 counts the vectors."""

    mean: Array  # (B, K)
    variance: Array  # (B, K)
    evidence: Array  # (M, B, symbols): each point's log-likelihood, without its prior
    converged: Array = np.array(True)  # (B, 1), once the loop has judged it


@dataclass(frozen=True, eq=False)
class GaussianPriors:
    variance: float  # of one column
    K: int
    points = ()
    min_distance = 0.0

    def moments(self) -> tuple[Array, Array]:
        return np.zeros(self.K), np.full(self.K, self.variance)

    def denoise(self, z: Array, precision: Array) -> Belief:
        return Belief(*self.denoise_edges(z, precision), np.empty((0, *z.shape)))

    def denoise_edges(self, z: Array, precision: Array) -> tuple[Array, Array]:
        total = 1 / self.variance + precision
        mean = z / total if np.iscomplexobj(z) else (z / total).clip(-RUNAWAY, RUNAWAY)
        return mean, np.ones(mean.shape) / total

    def take(self, rows: Array | slice) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class RealPriors:
    """One symbol in each column."""

    points: Array  # (M,)
    log_q: Array  # (M, B, symbols), or (M, 1, symbols) where all vectors share it
    by_vector: bool
    min_distance: float
    # If I and Q are two symbols: the places of each complex point's two in `points`.
    places: tuple[Array, ...] = ()

    def moments(self) -> tuple[Array, Array]:
        """Return each column's mean and variance, (B, K), or (K,) for all vectors."""
        mean, variance = self._moments(self.log_q)
        return (mean, variance) if self.by_vector else (mean[0], variance[0])

    def believe(self, evidence: Array) -> Belief:
        """Multiply the prior by the likelihood exp(evidence)."""
        return Belief(*self._moments(self.log_q + evidence), evidence)

    def denoise(self, z: Array, precision: Array) -> Belief:
        """Multiply the prior by exp(z x - precision x^2 / 2) in each column: (25)."""
        return self.believe(evidence_of(self.points, z, precision))

    def denoise_edges(self, z: Array, precision: Array) -> tuple[Array, Array]:
        """Return the same mean and variance for a message on each edge, (B, N, K)."""
        evidence = evidence_of(self.points, z, precision)
        return self._moments(self.log_q[:, :, None] + evidence)

    def contributions(self, h: Array) -> Array:
        """Return what each point of each symbol adds to h . x: (..., symbols, M)."""
        x = np.c_[self.points].view(float)  # (M, 1), or (M, 2) with I and Q
        return np.asarray(h.reshape(*h.shape[:-1], -1, x.shape[-1]) @ x.T)

    def columns(self, index: Array) -> Array:
        """Return the points of the given indices as real columns."""
        return self.points.take(index).view(float)

    def whole(self, evidence: Array) -> Array:
        """Return the evidence for each possible point of the caller's alphabet."""
        if not self.places:
            return evidence
        i, q = self.places
        return np.asarray(evidence[i, :, 0::2] + evidence[q, :, 1::2])

    def take(self, rows: Array | slice) -> Self:
        return replace(self, log_q=self.log_q[:, rows]) if self.by_vector else self

    def _moments(self, log_p: Array) -> tuple[Array, Array]:
        return moments(self.points, log_p)


class JointPriors(RealPriors):
    """One symbol with complex `points` in each pair of columns."""

    def denoise(self, z: Array, precision: Array) -> Belief:
        evidence = evidence_of(self.points.real, z[:, 0::2], precision[..., 0::2])
        evidence += evidence_of(self.points.imag, z[:, 1::2], precision[..., 1::2])
        return self.believe(evidence)

    def _moments(self, log_p: Array) -> tuple[Array, Array]:
        p, x = normalize(log_p), in_front(self.points, 2)
        mean = (p * x).sum(axis=0)
        return to_pairs(mean), (p.repeat(2, -1) * to_pairs(x - mean) ** 2).sum(axis=0)


Priors = RealPriors | GaussianPriors


def priors_of(prior: Prior, K: int, llr: Array | None, split: bool) -> Priors:
    """Return the priors of K symbols whose bits have the LLRs `llr`, (B, K, bits).

    With `split`, I and Q become two real symbols wherever they are independent.
    """
    if prior.is_gaussian:
        parts = 1 + prior.is_complex
        return GaussianPriors(prior.variance / parts, K * parts)
    i_and_q = prior.parts if split and prior.is_complex else None
    if i_and_q and (llr is None or i_and_q[0].prior.labels is not None):
        return _split(i_and_q, K, llr)
    prior, by_vector = prior.support, llr is not None
    kind = JointPriors if prior.is_complex else RealPriors
    return kind(prior.points, log_prior(prior, K, llr), by_vector, prior.min_distance)


def log_prior(prior: Prior, K: int, llr: Array | None) -> Array:
    """Return log q0 of each point, times what the LLRs say of its label.

    A bit costs |LLR| where it takes its less likely value, so an infinite LLR rules
    those points out.
    """
    log_q = np.log(prior.probabilities)[:, None, None] + np.zeros(K)
    if llr is None or prior.labels is None:
        return log_q
    cost = np.zeros((len(prior.labels), *llr.shape[:-1]))
    for bit, L in zip(prior.labels.T, np.moveaxis(llr, -1, 0), strict=True):
        cost += np.minimum(np.stack([L, -L]), 0)[bit]
    return np.asarray(log_q + cost)


def _split(parts: tuple[Part, Part], K: int, llr: Array | None) -> RealPriors:
    points = np.union1d(*(part.prior.points for part in parts))
    log_q = np.full((len(points), 1 if llr is None else len(llr), 2 * K), -np.inf)
    places = []
    for column, (prior, index, bits) in enumerate(parts):
        own = np.searchsorted(points, prior.points)
        own_llr = None if llr is None else llr[..., bits]
        log_q[own, :, column::2] = log_prior(prior, K, own_llr)
        places.append(own[index])
    sides = [part.prior for part in parts if len(part.prior.points) > 1]
    distance = min(side.min_distance for side in sides)
    return RealPriors(points, log_q, llr is not None, distance, tuple(places))
