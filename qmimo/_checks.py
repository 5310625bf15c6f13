"""Checks of arguments, each with an error that names the argument."""

import math
from contextlib import suppress
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Precision = Literal["double", "single"]

MOST_DENSE = 2**27  # entries of a sparse matrix that is made dense: 1 GiB if real
MOST_ITERATIONS = 100_000


def numbers(
    name: str, value: ArrayLike, *, real: bool = False, infinite: bool = False
) -> Array:
    """Return `value` as float64 or complex128, without a needless copy."""
    if _is_masked(value):
        raise ValueError(
            f"{name} has masked entries, which would be used like any others; "
            "remove them, or fill them in"
        )
    if hasattr(value, "toarray"):
        if math.prod(np.shape(value)) > MOST_DENSE:
            raise ValueError(
                f"{name} is sparse with shape {np.shape(value)}, past the limit of "
                "2^27 entries that are made dense; use a part of it"
            )
        value = value.toarray()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an array with rows of one length") from error
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, not values of type {array.dtype}")
    if real and array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, but it is complex")
    values = stored(array)
    if infinite and np.isnan(values).any():
        raise ValueError(f"{name} contains NaN")
    if not infinite and not np.isfinite(values).all():
        raise ValueError(f"{name} contains NaN or infinity; pass finite numbers only")
    values = values.astype(complex if array.dtype.kind == "c" else float, copy=False)
    return np.broadcast_to(values, array.shape) if values.size < array.size else values


def _is_masked(value: Any) -> bool:
    if isinstance(value, list | tuple) and value and not np.isscalar(value[0]):
        return any(map(_is_masked, value))
    return isinstance(value, np.ndarray) and bool(np.any(getattr(value, "mask", False)))


def stored(array: Array, keep: int = 0) -> Array:
    """Cut each axis that is only broadcast to length one, but for the last `keep`."""
    steps = array.strides[: array.ndim - keep]
    if all(steps) or not array.size:
        return array
    return array[tuple(slice(None if step else 1) for step in steps)]


def in_range(name: str, array: Array, least: float = 1e-50) -> Array:
    """Refuse values so large or so small that their powers would leave float64."""
    values = stored(array).ravel("K")
    with np.errstate(all="ignore"):
        rms = np.sqrt(np.vdot(values, values).real / values.size)
    if not least <= rms <= 1e50 and values.any():
        raise ValueError(
            f"the root mean square of {name} must be from {least:g} to 1e+50; "
            "choose other units"
        )
    return array


def number(name: str, value: Any) -> float:
    """Return `value` as one finite real number."""
    array = numbers(name, value, real=True)
    if array.ndim:
        raise ValueError(f"{name} must be one number, but it has shape {array.shape}")
    return float(array)


def positive(name: str, value: Any) -> float:
    """Return `value` as one number above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be above zero, not {result:g}")
    return result


def variance(name: str, value: Any) -> float:
    """Return `value` as one number that is not negative."""
    result = number(name, value)
    if result < 0:
        raise ValueError(
            f"{name} is a variance and cannot be negative, but it is {result:g}; "
            "for an SNR in dB pass 10 ** (-snr_db / 10)"
        )
    return result


def integer(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return `value` as a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be an integer, not {value!r}")
    result = int(value)
    if result < least or (most is not None and result > most):
        allowed = f"at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {result}")
    return result


def iterations(value: Any) -> int:
    return integer("iterations", value, most=MOST_ITERATIONS)


def choice(name: str, value: Any, *allowed: str) -> str:
    if not isinstance(value, str) or value not in allowed:
        words = " or ".join(f'"{word}"' for word in allowed)
        raise ValueError(f"{name} must be {words}, not {value!r}")
    return value


def is_single(precision: Any) -> bool:
    return choice("precision", precision, "double", "single") == "single"


def channel(name: str, value: ArrayLike) -> Array:
    """Return `value` as one or more N x K matrices."""
    H = numbers(name, value)
    if H.ndim < 2 or 0 in H.shape[-2:]:
        raise ValueError(
            f"{name} must have shape (..., N, K), with at least one receive and one "
            f"transmit antenna, but it has shape {H.shape}"
        )
    return in_range(name, H)


def instance(name: str, value: Any, kind: type, example: str) -> None:
    """Refuse a `value` that is neither None nor of the given kind."""
    if value is not None and not isinstance(value, kind):
        wanted = f"a {kind.__name__}, such as {example}"
        raise ValueError(f"{name} must be {wanted}, not {value!r}")


def broadcast(**arrays: Array) -> None:
    """Refuse arguments whose shapes do not go together."""
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        names, shapes = ", ".join(arrays), [array.shape for array in arrays.values()]
        raise ValueError(f"{names} must broadcast, but have shapes {shapes}") from None


def spread(name: str, array: Array, to: Any, axes: str, own: int = 0) -> Array:
    """Broadcast `array` to a shape, whose last `own` axes it must have already."""
    with suppress(ValueError):
        if not own or array.shape[-own:] == to[-own:]:
            return np.broadcast_to(array, to)
    raise ValueError(f"{name} must fit {axes} = {to}, but it has shape {array.shape}")


def frozen(array: Array) -> Array:
    """Return a copy that nobody can change."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy
