"""Turn an array whose axes have names into channel matrices."""

import math

import numpy as np

from .._checks import Array
from .formats import Variable

_NAMES = ("batch", "rx", "tx", "sum", "complex")
_SIONNA_UP, _SIONNA_DOWN = "batch rx tx tx sum batch", "tx tx batch rx sum batch"
_LAYOUTS = {
    "rx tx sum batch": "paths on the third axis, as in QuaDRiGa's coeff",
    "batch sum tx rx": "the 5G Toolbox's pathGains",
    "rx tx sum batch tx": "QuaDRiGa's links, one for each user",
    _SIONNA_UP: "Sionna RT's path gains on an uplink",
    _SIONNA_DOWN: "those on a downlink",
    f"batch {_SIONNA_UP}": "Sionna PHY's path gains on an uplink",
    f"batch {_SIONNA_DOWN}": "those on a downlink",
}
MEANING = (
    "axes names each stored axis in order: rx (antennas), tx (users), batch "
    "(realizations), sum (paths, added up) or complex (real and imaginary part)"
)


def parse(axes: str) -> list[str]:
    names = axes.replace(",", " ").split() if isinstance(axes, str) else []
    if not {"rx", "tx"} <= set(names) <= set(_NAMES) or names.count("complex") > 1:
        raise ValueError(
            'axes must be a string such as "rx tx batch", with rx and tx in it and '
            f"complex at most once, not {axes!r}; {MEANING}"
        )
    return names


def full_shape(variable: Variable, count: int, is_matlab: bool) -> tuple[int, ...]:
    """Return the shape with `count` axes, restoring those that MATLAB drops, or ()."""
    shape, missing = variable.shape, count - len(variable.shape)
    end = len(shape) - variable.cells if is_matlab else len(shape)
    fits = missing == 0 or (missing > 0 and is_matlab) or len(shape) == 1 == missing
    return shape[:end] + (1,) * missing + shape[end:] if fits else ()


def arrange(found: str, array: Array, names: list[str]) -> Array:
    """Return (count, N, K), or (N, K) where no axis is named batch."""
    groups = [[i for i, name in enumerate(names) if name == n] for n in _NAMES]
    shape = [math.prod(array.shape[i] for i in group) for group in groups]
    if "complex" in names and (shape[-1] != 2 or np.iscomplexobj(array)):
        raise ValueError(
            f"{found} is {array.dtype.name} with shape {array.shape}, but the axis "
            "named complex must hold two real numbers; correct axes"
        )
    array = array.transpose([i for group in groups for i in group]).reshape(shape)
    array = array.sum(axis=3) if "sum" in names else array[:, :, :, 0]
    H = array[..., 0] + 1j * array[..., 1] if "complex" in names else array[..., 0]
    return np.ascontiguousarray(H if "batch" in names else H[0])


def swapped(axes: str) -> str:
    """Return the axes that read a downlink as the uplink."""
    if axes.endswith(_SIONNA_UP):  # its receivers become users, not realizations
        return axes.removesuffix(_SIONNA_UP) + _SIONNA_DOWN
    return " ".join({"rx": "tx", "tx": "rx"}.get(name, name) for name in axes.split())


def suggest(variable: Variable) -> str:
    """Return the likely values of `axes`, each with the case in which it is right."""
    count = len(variable.shape)
    if count <= 2:
        return 'axes="rx tx" for antennas, then users'
    options, batch = {}, ["batch"] * (count - 2)
    for i in reversed(range(count)):
        if variable.shape[i] == 2 and not variable.cells and not variable.is_complex:
            names = [*batch[1:], "rx", "tx"]
            names.insert(i, "complex")
            options[" ".join(names)] = f"real and imaginary parts on axis {i}"
    options |= {a: case for a, case in _LAYOUTS.items() if len(a.split()) == count}
    options[" ".join([*batch, "rx tx"])] = "realizations first"
    options[" ".join(["rx tx", *batch])] = "realizations last, or in cells"
    return " or ".join(f'axes="{axes}" for {case}' for axes, case in options.items())
