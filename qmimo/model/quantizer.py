"""The converter: what it puts out, and what that says about its input."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from .. import _checks
from .._checks import Array
from . import cell

MOST_BITS = 16


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Quantizer:
    r"""A scalar quantizer, :math:`r = \mathcal{Q}(y)`: the paper's (2).

    Calling it quantizes an array of any shape. The real and imaginary parts of a
    complex input pass through it one by one. An input that lies on a threshold
    belongs to the cell above.

    Parameters
    ----------
    thresholds : (L - 1,) array_like
        The edges between cells, rising. The outermost cells are unbounded.
    levels : (L,) array_like
        The output for each cell, all distinct. They may be any codes: a linear
        receiver reads the cells' middles in place of levels that do not follow them.

    Examples
    --------
    >>> import qmimo as qm
    >>> adc = qm.Quantizer(thresholds=[-0.5, 0.5], levels=[-1, 0, 1])
    >>> adc([-7.0, 0.2, 0.6])
    array([-1.,  0.,  1.])
    """

    thresholds: Array
    levels: Array

    def __init__(self, thresholds: ArrayLike, levels: ArrayLike) -> None:
        edges = _checks.numbers("thresholds", thresholds, real=True)
        outputs = _checks.numbers("levels", levels, real=True)
        if edges.ndim != 1 or not edges.size or outputs.shape != (edges.size + 1,):
            raise ValueError(
                "give a flat list of thresholds and one more level than thresholds; "
                f"their shapes are {edges.shape} and {outputs.shape}"
            )
        if (np.diff(edges) <= 0).any():
            raise ValueError("thresholds must rise strictly; sort them, without ties")
        if len(np.unique(outputs)) < len(outputs):
            raise ValueError("levels must be distinct, so that each names one cell")
        object.__setattr__(self, "thresholds", _checks.frozen(edges))
        object.__setattr__(self, "levels", _checks.frozen(outputs))

    @classmethod
    def uniform(cls, bits: int, step: float) -> "Quantizer":
        r"""Return the mid-riser of the paper's (3), for 1 to 16 bits.

        Its levels are :math:`\pm\Delta/2, \pm 3\Delta/2, \dots`, with the step
        :math:`\Delta`, and its thresholds lie halfway between them.

        Examples
        --------
        >>> import qmimo as qm
        >>> qm.Quantizer.uniform(bits=2, step=1.0).levels
        array([-1.5, -0.5,  0.5,  1.5])
        """
        half = 2 ** (_checks.integer("bits", bits, 1, MOST_BITS) - 1)
        step = _checks.positive("step", step)
        k = np.arange(-half, half)
        return cls(k[1:] * step, (k + 0.5) * step)

    @classmethod
    def from_codes(cls, bits: int, signed: bool = True) -> "Quantizer":
        """Return the mid-riser that puts out integer codes, for 1 to 16 bits.

        Its step is one unit, and its middle threshold lies at zero. So the gains and
        the noise are measured in steps, and :func:`estimate_channel` can learn both.

        Parameters
        ----------
        bits : int
        signed : bool
            Whether the codes are two's complement, such as -4 to 3, or offset binary,
            such as 0 to 7.

        Examples
        --------
        >>> import qmimo as qm
        >>> qm.Quantizer.from_codes(2, signed=False)([-5.0, -0.3, 0.3, 5.0])
        array([0., 1., 2., 3.])
        """
        if not isinstance(signed, bool | np.bool_):
            raise ValueError(f"signed must be True or False, not {signed!r}")
        thresholds = cls.uniform(bits, 1.0).thresholds
        lowest = thresholds[0] - 1 if signed else 0
        return cls(thresholds, lowest + np.arange(len(thresholds) + 1))

    @classmethod
    def for_gaussian(cls, bits: int, variance: float = 1.0) -> "Quantizer":
        r"""Return the mid-riser of least distortion :math:`\mathrm{E}[(r - y)^2]`.

        The input :math:`y` is Gaussian with zero mean; `variance` is that of one
        real component.

        Examples
        --------
        >>> import qmimo as qm
        >>> qm.Quantizer.for_gaussian(bits=2, variance=1.0).thresholds.round(4)
        array([-0.9957,  0.    ,  0.9957])
        """
        step = least_distortion_step(_checks.integer("bits", bits, 1, MOST_BITS))
        return cls.uniform(bits, step * np.sqrt(_checks.positive("variance", variance)))

    def __call__(self, y: ArrayLike) -> Array:
        y = _checks.numbers("y", y)
        if np.iscomplexobj(y):
            return self(y.real) + 1j * self(y.imag)
        return self.levels[np.searchsorted(self.thresholds, y, side="right")]

    def __repr__(self) -> str:
        first, last = self.levels[[0, -1]]
        return f"Quantizer({len(self.levels)} levels, {first:.3g} to {last:.3g})"

    def log_likelihood(
        self, r: ArrayLike, mean: ArrayLike, noise_var: ArrayLike
    ) -> Array:
        r"""Return the logarithm of the paper's (5), accurate far into the tails.

        .. math::
            \rho_0(r \mid s) = \Phi\Big(\frac{r^{\mathrm{up}} - s}{\sigma_0}\Big)
                             - \Phi\Big(\frac{r^{\mathrm{low}} - s}{\sigma_0}\Big)

        The three arguments broadcast. For complex samples the result is the sum over
        both parts, each with half of `noise_var`.

        Parameters
        ----------
        r : array_like
            Levels of this quantizer.
        mean : array_like
            The input :math:`s` before noise.
        noise_var : array_like
            :math:`\sigma_0^2`. Zero stands for 1e-10 times the squared width of the
            narrowest cell (with one threshold, of the distance between the levels).

        Examples
        --------
        >>> import qmimo as qm
        >>> sign = qm.Quantizer.uniform(bits=1, step=2.0)
        >>> sign.log_likelihood(1.0, mean=[0.0, -50.0], noise_var=1.0).round(3).tolist()
        [-0.693, -1254.831]
        """
        r, mean = _checks.numbers("r", r), _checks.numbers("mean", mean)
        var = _variances("noise_var", noise_var, r=r, mean=mean)
        if np.iscomplexobj(r) or np.iscomplexobj(mean):
            in_phase = self.log_likelihood(r.real, mean.real, var / 2)
            return in_phase + self.log_likelihood(r.imag, mean.imag, var / 2)
        _, low, up = cells_of(self, r)
        return cell.log_probability(low, up, mean, self._floored(var))[()]

    def slopes(
        self, r: ArrayLike, mean: ArrayLike, variance: ArrayLike
    ) -> tuple[Array, Array]:
        r"""Return the score and the curvature of a cell, accurate far into the tails.

        With :math:`\rho` the probability that a Gaussian of mean :math:`\mu` falls in
        the cell of :math:`r`, the paper's (15), they are

        .. math::
            g = \frac{\partial \log \rho}{\partial \mu}, \qquad
            \kappa = -\frac{\partial^2 \log \rho}{\partial \mu^2}.

        Parameters
        ----------
        r, mean, variance : array_like
            Levels of this quantizer, and the Gaussian's mean and variance. They are
            real and broadcast. A variance of zero is read as in `log_likelihood`.

        Examples
        --------
        >>> import qmimo as qm
        >>> sign = qm.Quantizer.uniform(bits=1, step=2.0)
        >>> score, curvature = sign.slopes(1.0, mean=0.0, variance=1.0)
        >>> print(f"{score:.4f} {curvature:.4f}")  # sqrt(2 / pi) and 2 / pi
        0.7979 0.6366
        """
        r = _checks.numbers("r", r, real=True)
        mean = _checks.numbers("mean", mean, real=True)
        var = _variances("variance", variance, r=r, mean=mean)
        return cell.slopes(*cells_of(self, r)[1:], mean, self._floored(var))

    def _floored(self, var: Array) -> Array:
        marks = self.thresholds if len(self.thresholds) > 1 else self.levels
        floor = cell.NOISE_FLOOR * np.abs(np.diff(marks)).min() ** 2
        return np.where(var > 1e-200 * floor, var, floor)  # any less would overflow


def _variances(name: str, value: ArrayLike, **beside: Array) -> Array:
    var = _checks.numbers(name, value, real=True)
    _checks.variance(name, var.min(initial=0))
    _checks.broadcast(**beside, **{name: var})
    return var


def cells_of(quantizer: Quantizer, r: Array) -> tuple[Array, Array, Array]:
    """Return the index of the cell that each real sample names, r_low and r_up."""
    order = np.argsort(quantizer.levels)
    rising = quantizer.levels[order]
    index = order[np.searchsorted((rising[1:] + rising[:-1]) / 2, r)]
    # Within 1 % of the smallest spacing, which lets float32 pass.
    stray = np.abs(r - quantizer.levels[index]) > 0.01 * np.diff(rising).min()
    if stray.any():
        advice = "pass r = quantizer(y), or quantizer=None for unquantized samples"
        if (r == np.rint(r)).all():
            advice = (
                "for a converter's integer codes pass Quantizer.from_codes(bits), "
                "with signed=False if they start at 0"
            )
        raise ValueError(
            f"r holds {r[stray].flat[0]:.6g}, which is not a level of {quantizer}; "
            + advice
        )
    edges = np.concatenate([[-np.inf], quantizer.thresholds, [np.inf]])
    return index, edges[index], edges[index + 1]


def check_converter(quantizer: Quantizer | None, bits: int | None = None) -> None:
    _checks.instance("quantizer", quantizer, Quantizer, "Quantizer.uniform(3, 0.6)")
    if bits is not None and quantizer is not None:
        raise ValueError("give either bits or quantizer, and not both")


@cache
def least_distortion_step(bits: int) -> float:
    """Solve E[r y] = E[r^2], where the distortion is flat in the step; y ~ N(0, 1)."""
    from scipy.optimize import brentq  # slow to import

    j = np.arange(1, 2 ** (bits - 1))

    def excess(step: float) -> float:
        cross = (1 + 2 * np.exp(-((j * step) ** 2) / 2).sum()) / np.sqrt(2 * np.pi)
        return float(cross - step * (0.25 + 4 * (j * ndtr(-j * step)).sum()))

    return float(brentq(excess, 2 / 2**bits, 16 / 2**bits, xtol=1e-16))


# An argument `quantizer`: one for all antennas, or one for each.
Quantizers = Quantizer | Sequence[Quantizer | None] | None
# Where each kind of quantizer stands. What is in no place is not quantized.
Places = dict[Quantizer, Array | slice]


def antennas_of(quantizer: Any, N: int, times: int = 1) -> Places:
    """Check the argument `quantizer`, and place it among `times` samples of N antennas.

    The antenna runs fastest. Quantizers that are equal count as one.
    """
    if not is_list(quantizer):
        check_converter(quantizer)
        return {} if quantizer is None else {quantizer: slice(times * N)}
    kinds: dict[tuple[bytes, bytes], tuple[Quantizer, list[int]]] = {}
    for l, adc in enumerate(by_antenna("quantizer", quantizer, N)):
        check_converter(adc)
        if adc is not None:
            key = adc.thresholds.tobytes(), adc.levels.tobytes()
            kinds.setdefault(key, (adc, []))[1].append(l)
    every = np.arange(times * N).reshape(times, N)
    return {adc: every[:, l].ravel() for adc, l in kinds.values()}


def quantize(quantizer: Quantizers, y: Array) -> Array:
    """Return r = Q(y), for y of shape (..., N)."""
    r = y.copy()
    for adc, l in antennas_of(quantizer, y.shape[-1]).items():
        r[..., l] = adc(y[..., l])
    return r


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def by_antenna(name: str, values: Any, N: int) -> tuple[Any, ...]:
    """Return a list that has one entry for each antenna, and refuse any other."""
    if len(values) != N:
        raise ValueError(
            f"{name} is a list of length {len(values)}, but there are {N} receive "
            "antennas; give one entry for each antenna, or one value for all"
        )
    return tuple(values)


def noise_variances(noise_var: ArrayLike, N: int) -> Array:
    """Return the argument `noise_var` with the shape () or (N,)."""
    var = _variances("noise_var", noise_var)
    if var.ndim > 1:
        raise ValueError(
            "noise_var must be one number, or a list with one for each antenna, but "
            f"it has shape {var.shape}"
        )
    if var.ndim:
        by_antenna("noise_var", var, N)
    return var
