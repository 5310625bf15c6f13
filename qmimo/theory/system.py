"""A large system as the theory needs it: checked, real, with a short list of cells."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .. import _checks
from .._checks import Array
from ..model.prior import GaussianPrior, Prior, checked_prior, unchecked
from ..model.quantizer import (
    MOST_BITS,
    Quantizer,
    check_converter,
    least_distortion_step,
)
from .quadrature import REACH, density, root, summation_rule

MAX_BITS = 32
MOST_POINTS = 1024  # of a real component; the work grows faster than their square

# Each cell's lower edge and width, in deviations of y, and how many cells it stands
# for. The upper half of a cell is listed as the lower half of its mirror image.
Cells = tuple[Array, Array, Array]


class System(NamedTuple):
    """One real component of a system: all of it, or the I or Q of QAM."""

    beta: float
    noise_var: float
    assumed_noise_var: float
    power: float  # the variance of y
    prior: Prior
    components: int  # in one symbol
    cells: Cells | None


def describe(
    beta: float,
    noise_var: float,
    bits: int | None,
    quantizer: Quantizer | None,
    prior: Prior | None,
    assumed_noise_var: float | None = None,
) -> System:
    """Check the arguments of a public function, and return the system they name."""
    beta = _checks.positive("beta", beta)
    noise_var = assumed = _checks.variance("noise_var", noise_var)
    if assumed_noise_var is not None:
        assumed = _checks.variance("assumed_noise_var", assumed_noise_var)
    check_converter(quantizer, bits)
    prior, parts = component(prior)
    noise_var, assumed = noise_var / parts, max(assumed, 1e-12 * noise_var) / parts
    signal = beta * prior.energy
    power = signal + noise_var
    if not 1e-50 < power < 1e50:
        raise ValueError(
            "the received power beta * c_x + noise_var must lie between 1e-50 and "
            f"1e50, but it is {parts * power:g}; choose other units"
        )

    # A detector that overlooks most of the received power sees finer detail in y.
    order = 40 if signal + assumed > power / 4 else 512
    cells = None
    if bits is not None:
        bits = _checks.integer("bits", bits, 1, MAX_BITS)
        step, inner = _step(bits), 2**bits - 2
        cells = _even_cells(-step * inner / 2, step, inner, order)
    elif quantizer is not None:
        cells = _any_cells(quantizer.thresholds / math.sqrt(power), order)
    return System(beta, noise_var, assumed, power, prior, parts, cells)


def component(prior: Prior | None) -> tuple[Prior, int]:
    """Return the prior of a symbol's real components, and how many it has."""
    prior = checked_prior(prior)
    if prior.is_gaussian:
        parts = 1 + prior.is_complex
        return GaussianPrior(prior.variance / parts), parts
    if len(prior.support.points) > MOST_POINTS ** (1 + prior.is_complex):
        raise ValueError(
            f"the prior has {len(prior.points)} points, past the theory's limit of "
            f"{MOST_POINTS} for each real component; use fewer, or gaussian()"
        )
    if not prior.is_complex:
        return prior.support, 1
    if prior.parts:
        i, q = (part.prior for part in prior.parts)
        if len(i.points) == len(q.points) and np.allclose(
            [i.points, i.probabilities], [q.points, q.probabilities], 1e-9, 0
        ):
            alike = _boundaries(i) == _boundaries(q)  # or no one BER holds for both
            return i if alike else unchecked(i.points, i.probabilities, None), 2
    raise ValueError(
        "state evolution follows one real component, so the prior's I and Q must be "
        f"independent and alike, as in square QAM; those of {prior} are not"
    )


def _boundaries(prior: Prior) -> list[list[int]]:
    """Return where each bit changes, which is all that its error rate depends on."""
    labels = prior.labels
    return [] if labels is None else sorted(np.abs(np.diff(labels.T)).tolist())


def _step(bits: int) -> float:
    """Return the step of least distortion for a unit Gaussian."""
    if bits <= MOST_BITS:
        return least_distortion_step(bits)

    # The distortion is now step^2 / 12, plus the overload past the top level.
    def slope(top: float) -> float:
        overload = density(np.array([top]))[0] - top * ndtr(-top)
        return float(top / 6 / (2**bits - 1) ** 2 - overload)

    return 2 * root(slope, 4.0, 12.0) / float(2**bits - 1)


def _even_cells(first: float, step: float, inner: int, order: int) -> Cells:
    """List the two outer cells, and the `inner` ones in at most `order` terms."""
    index, count = summation_rule(inner, order)
    last = first + inner * step
    low = np.append(first + step * index, last)
    width, count = np.append(np.full(len(index), step), np.inf), np.append(count, 1.0)
    if abs(first + last) <= 1e-12 * step:  # the quantizer is its own mirror image
        return low, width, 2 * count
    mirrored = np.append(-low[:-1] - step, -first)
    return np.append(low, mirrored), np.tile(width, 2), np.tile(count, 2)


def _any_cells(edges: Array, order: int) -> Cells:
    """List the cells between `edges`, merging those that y never reaches."""
    reach = math.hypot(np.abs(edges).min(), REACH)
    first, last = np.searchsorted(edges, [-reach, reach])
    edges = np.clip(edges[max(first - 1, 0) : last + 1], -1e6, 1e6)
    widths = np.diff(edges)
    if len(widths) and np.ptp(widths) <= 1e-9 * widths.mean():
        return _even_cells(edges[0], widths.mean(), len(widths), order)
    width = np.concatenate([widths, [np.inf], widths[::-1], [np.inf]])
    return np.append(edges, -edges[::-1]), width, np.ones(len(width))
