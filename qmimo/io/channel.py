"""Read channel matrices from MATLAB, NumPy and HDF5 files."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .axes import MEANING, arrange, full_shape, parse, suggest, swapped
from .formats import Listing, Variable, complex_pair, opened


def load_channel(
    path: str | os.PathLike[str],
    variable: str | tuple[str, str] | None = None,
    batch_axis: int | None = None,
    *,
    axes: str | None = None,
    verbose: bool = False,
) -> Array:
    """Read channel matrices from a file, without rescaling them.

    The file may be MATLAB's, up to v7.3, NumPy's ``.npy`` or ``.npz``, or plain HDF5.
    Its content decides, not its suffix. Nothing is ever unpickled. A sparse matrix is
    made dense, except in v7.3, and records of a real and an imaginary part are complex
    numbers. With `variable` no other array is read, but before v7.3 a struct is
    always read whole.

    Parameters
    ----------
    path : str or path
    variable : str or (str, str), optional
        The array's name, or the names of its real and imaginary parts. What is in a
        struct, a record or an HDF5 group is ``"name.field"``. It is needed only where
        several arrays could be the channel, and the error then lists them. Text, masks
        and scalars are passed over, and so are vectors beside a matrix, and real
        arrays beside complex gains that fit the axes better.
    batch_axis : int, optional
        For a 3-D array, the axis that counts realizations, in the order in which
        MATLAB or NumPy shows the axes. The other two are receive, then transmit.
        It is ignored if `axes` is given.
    axes : str, optional
        A name for each stored axis, in order: ``rx``, ``tx``, ``batch``, ``sum``
        (paths, which are added up) or ``complex`` (of length two: real, imaginary).
        Axes of one name are merged in order, the last running fastest. A cell or
        struct array of matrices of one shape has one more axis, the last. Trailing
        axes of length one, which MATLAB drops, may be named. Plain HDF5 needs `axes`,
        in the order that h5py shows, because programs differ in the order they store.
    verbose : bool, default False
        Print which variable was taken, its shape, and how its axes were read.

    Returns
    -------
    (count, N, K) ndarray, or (N, K) if no axis counts realizations

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is damaged or of another format, or more must be said; the message
        says what to pass, or how to convert the file.

    Warns
    -----
    UserWarning
        If an axis could hold real and imaginary parts, or if there are more users than
        antennas, which is how a downlink looks when it is read as an uplink.

    Examples
    --------
    >>> import tempfile, numpy as np, qmimo as qm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = f"{folder}/site.npz"
    ...     np.savez(file, gains=np.ones((16, 4, 12, 100)), carrier=28e9)
    ...     H = qm.load_channel(file, axes="rx tx sum batch", verbose=True)
    took 'gains' (16, 4, 12, 100) as axes="rx tx sum batch"
    >>> H.shape
    (100, 16, 4)
    """
    path = Path(path).expanduser()
    names = None if axes is None else parse(axes)
    wanted = _wanted(variable)
    with opened(path, wanted) as (format, variables):
        is_matlab = format == "MATLAB"
        wanted = wanted or (_choose(path, variables, names, is_matlab),)
        array, *parts = (_load(path, variables, name) for name in wanted)
    variable, stored = variable or wanted[0], variables[wanted[0]]
    found = f"{variable!r} in {path}"
    if parts:
        if parts[0].shape != array.shape or np.iscomplexobj(array + parts[0]):
            raise ValueError(
                f"{found} must be two real arrays of one shape, to be real and "
                f"imaginary parts; their shapes are {array.shape} and {parts[0].shape}"
            )
        array, stored = array + 1j * parts[0], stored._replace(kind="c")

    shown, advice = f"{found} has shape {stored.shape}", suggest(stored)
    if names is None:
        if format == "HDF5" or array.ndim not in (2, 3):
            raise ValueError(f"{shown}; pass {advice}. Here {MEANING}")
        names = ["rx", "tx"]
    if axes is None and array.ndim == 3:
        if batch_axis is None:
            raise ValueError(
                f"{shown}; say which axis counts realizations, with batch_axis=0 for "
                f"the first or batch_axis=-1 for the last, or pass {advice}"
            )
        names.insert(_checks.integer("batch_axis", batch_axis, -3, 2) % 3, "batch")
        if "complex" in advice:
            doubt = "to settle what its axis of length two holds, pass " + advice
            warnings.warn(f"{shown} and was read as real; {doubt}", stacklevel=2)
    if not (shape := full_shape(stored, len(names), is_matlab)):
        raise ValueError(f"{shown}, but axes names {len(names)} axes; try {advice}")
    H = arrange(found, array.reshape(shape), names)

    axes = " ".join(names)
    if verbose:
        print(f'took {variable!r} {shape} as axes="{axes}"')
    N, K = H.shape[-2:]
    if K > N:
        warnings.warn(
            f"{shown}, which gives more users ({K}) than antennas ({N}); if it is a "
            f'downlink, or stored the other way round, pass axes="{swapped(axes)}"',
            stacklevel=2,
        )
    return H


def _wanted(variable: Any) -> tuple[str, ...]:
    match variable:
        case None:
            return ()
        case str():
            return (variable,)
        case (str(real), str(imaginary)) if real != imaginary:
            return real, imaginary
    allowed = "a name, or the two names of the real and imaginary parts"
    raise ValueError(f"variable must be {allowed}, not {variable!r}")


def _choose(path: Path, found: Listing, axes: list[str] | None, is_matlab: bool) -> str:
    """Return the one array that can be the channel, or list them and ask."""

    def fits(v: Variable) -> bool:
        plain = len(v.shape) in (2, 3) and not v.cells
        return bool(full_shape(v, len(axes), is_matlab) if axes else plain)

    def rank(v: Variable) -> tuple[bool, ...]:
        # MATLAB stores scalars and lists as matrices too, so true matrices come first.
        return fits(v) and not v.obstacle, v.long_axes > 1

    def is_rival(v: Variable) -> bool:
        # A real array may be delays or positions, with the gains in anything else.
        if not pick.is_complex:
            cell = v._replace(shape=v.shape[: len(v.shape) - v.cells])
            is_large = cell.long_axes > 1 and len(v.shape) >= len(pick.shape)
            return rank(v) == best or is_large or not v.shape or v.is_complex
        if rank(v) == best and not (axes and len(v.shape) < len(pick.shape)):
            return True
        return v.long_axes >= min(pick.long_axes, 2) and v.is_complex

    arrays = {name: v for name, v in found.items() if v.long_axes or v.obstacle}
    if not arrays:
        raise ValueError(f"{_holds(path, found)}; a channel is an array, N by K")
    best = max(map(rank, arrays.values()))
    likeliest = [v for v in arrays.values() if rank(v) == best]
    pick = max(likeliest, key=lambda v: v.is_complex)
    rivals = {name: v for name, v in arrays.items() if is_rival(v)}
    if len(rivals) == 1:
        return next(iter(rivals))
    choices = [
        f"{n!r} {v.obstacle}" if v.obstacle else f"variable={n!r} with {suggest(v)}"
        for n, v in rivals.items()
    ]
    if pair := complex_pair(rivals):
        choices.insert(0, f"variable={pair} for real and imaginary parts")
    ask = "say which is the channel. Real arrays are often delays or positions."
    raise ValueError("\n- ".join([f"{_holds(path, found)}; {ask}", *choices, MEANING]))


def _holds(path: Path, variables: Listing) -> str:
    each = (f"{n!r} {v.shape or '(no array of numbers)'}" for n, v in variables.items())
    return f"{path} holds {', '.join(each) or 'nothing'}"


def _load(path: Path, found: Listing, name: str) -> Array:
    variable = found.get(name, Variable())
    if variable.obstacle:
        raise ValueError(f"{name!r} in {path} {variable.obstacle}")
    if not variable.shape or 0 in variable.shape:
        listing = _holds(path, found)
        raise ValueError(f"{listing}, but no array {name!r}; pass another variable")
    return _stacked(f"{name!r} in {path}", variable.read())


def _stacked(found: str, values: Any) -> Array:
    if isinstance(values, list):
        return np.stack([_stacked(found, cell) for cell in values], axis=-1)
    return _checks.numbers(found, values)
