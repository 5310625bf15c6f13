"""precision="single": the same system in 32-bit numbers, if they can hold it."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..model.prior import RealPriors
from ..model.system import System

SPAN = 1e18  # 32 bits hold 1e-38 to 1e38, which leaves room round such a power


def in_single(system: System, most_snr: float) -> System:
    """Return the system in single precision, or unchanged if that would be unsafe.

    `most_snr` is the ratio of signal to noise at an antenna that the method can bear.
    """
    priors, likelihood = system.priors, system.likelihood
    if not isinstance(priors, RealPriors):  # a Gaussian may run away
        return system
    peak, noise = np.abs(priors.points).max() ** 2, likelihood.noise_var
    signal = system.variance * system.channel.row_energy
    powers = signal.max(), noise.min(), noise.max()
    deviation = np.sqrt(signal.max() + noise.max())
    is_safe = (
        1 / SPAN < min(powers) <= max(powers) < SPAN
        and 1e-6 < system.variance < 1e6
        and (signal <= most_snr * noise).all()
        and peak < 100 * system.column_variance.min()
        and _largest(priors.log_q) < 1e4
        and _largest([likelihood.low, likelihood.up]) < 1e3 * deviation
    )
    return _rounded(system) if is_safe else system


def _largest(values: Any) -> float:
    size = np.abs(values)
    return float(np.where(size < np.inf, size, 0).max())


def _rounded(value: Any) -> Any:
    """Return the same with all its arrays of floats in single precision."""
    if is_dataclass(value) and not isinstance(value, type):
        parts = {f.name: _rounded(getattr(value, f.name)) for f in fields(value)}
        return replace(value, **parts)
    if isinstance(value, np.ndarray) and value.dtype.kind in "fc":
        return value.astype(np.complex64 if value.dtype == complex else np.float32)
    return value
