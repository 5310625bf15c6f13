"""List the arrays of a MATLAB, NumPy or HDF5 file, and say how to convert any other."""

import pickletools
import re
import struct
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import chain, permutations
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy


class Variable(NamedTuple):
    """What a file holds under one name. Text, masks and objects have no shape."""

    shape: tuple[int, ...] = ()
    read: Callable[[], Any] = list  # gives the array, or a list with each cell's
    kind: str = "f"  # NumPy's letter, or "" where only reading it will tell
    cells: int = 0  # how many of the axes count cells or records
    obstacle: str = ""  # why it cannot be loaded, and what to do

    @property
    def is_complex(self) -> bool:
        return (self.kind or self.read().dtype.kind) == "c"

    @property
    def long_axes(self) -> int:
        return 0 if 0 in self.shape else sum(length > 1 for length in self.shape)


Listing = dict[str, Variable]
Variables = Iterator[tuple[str, Variable]]
# What lies under each name at the top of a file. Nothing is read before it is iterated.
Entries = list[tuple[str, Variables]]

# Version 4 has no signature, but five integers, the fourth 0 or 1, and then a name.
_MATLAB = rb"(?s).{126}(IM|MI)|(\0\0..|..\0\0).{8}[\0\1]\0\0[\0\1].{4}\w+\0"
# Two names such as "H_real H_imag", "re im", "Hr Hi" or "I Q".
_PARTS = r"(?i)(.*)(r(?:e|eal)?(.*) \1i(?:m|mag|maginary)?\3|i(.*) \1q\4)"
_CONVERT = 'convert it with: np.save("converted.npy", '
_OTHERS = {
    rb"(?s)PK.*/data\.pkl|\x80\x02\x8a\x0a": "a PyTorch file; if it holds one tensor, "
    + _CONVERT
    + 'torch.load({name!r}, "cpu").numpy(force=True))',
    rb"\x80[\x02-\x05]": "a pickle, which can run code when read; if you trust it and "
    "it holds one array, " + _CONVERT + "np.load({name!r}, allow_pickle=True))",
    rb"(?s)Octave-1-|(.*\n)?# name: ": "in Octave's own format; convert it in Octave "
    "with: s = load('{quoted}'); save('-v7', 'converted.mat', '-struct', 's')",
    rb"PK\x03\x04": "a zip archive; unpack it, and pass the channel file in it",
    rb"\x1f\x8b": "compressed with gzip; unpack it, and pass the file that comes out",
    rb"version https://git-lfs": "a Git LFS pointer, not the data; run: git lfs pull",
    rb"(?i)\s*<(!doctype|html)": "a web page; download the raw file that it links to",
}


@contextmanager
def opened(path: Path, wanted: Collection[str]) -> Iterator[tuple[str, Listing]]:
    """Yield the format's name and the variables: all, or at least those `wanted`."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; pass the channel file in it")
    with path.open("rb") as file, ExitStack() as stack:
        header = file.read(4096)
        with _reading(path):
            format, entries = _entries(path, file, header, stack)
            needed = [(top, v) for top, v in entries if _leads_to(top, wanted)]
            found = dict(chain.from_iterable(v for _, v in needed or entries))
        if not entries:
            raise ValueError(f"{path} is {_other_format(str(path), header)}")
        variables = {
            name: v._replace(read=cache(_reading(path)(v.read)))
            for name, v in found.items()
            # The fields of a complex array, such as H.real, are no arrays beside it.
            if name in wanted or not (v.cells and name.rpartition(".")[0] in found)
        }
        yield format, variables


def complex_pair(names: Iterable[str]) -> tuple[str, str] | None:
    """Return the two names that mark a real and an imaginary part, in that order."""
    pairs = permutations(names, 2)
    return next((pair for pair in pairs if re.fullmatch(_PARTS, " ".join(pair))), None)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with np.errstate(invalid="ignore"):  # infinity gets its own message later
            yield
    except MemoryError as error:
        raise ValueError(f"{path} does not fit in memory; save a part of it") from error
    except Exception as error:  # the libraries fail in many ways on damaged bytes
        raise ValueError(
            f"{path} cannot be read; it may be damaged, so save or copy it again "
            f"({type(error).__name__}: {error})"
        ) from error


def _leads_to(top: str, wanted: Collection[str]) -> bool:
    return any(f"{name}.".startswith(f"{top}.") for name in wanted)


def _entries(path: Path, file: Any, header: bytes, stack: Any) -> tuple[str, Entries]:
    import h5py  # slow to import

    if header.startswith(npy.MAGIC_PREFIX):
        return "NumPy", [(path.stem, _numpy(path.stem, lambda: path.open("rb")))]
    if header.startswith(b"PK\x03\x04"):
        npz = stack.enter_context(zipfile.ZipFile(path))
        names = [name[:-4] for name in npz.namelist() if name.endswith(".npy")]
        return "NumPy", [(n, _numpy(n, partial(npz.open, f"{n}.npy"))) for n in names]
    if h5py.is_hdf5(path):
        root = stack.enter_context(h5py.File(path, "r"))
        is_matlab = header.startswith(b"MATLAB") or bool(
            root.visititems(lambda _, item: "MATLAB_class" in item.attrs or None)
        )
        return "MATLAB" if is_matlab else "HDF5", [("", _hdf5("", root, is_matlab))]
    return "MATLAB", _matlab(path, file) if re.match(_MATLAB, header) else []


def _other_format(name: str, header: bytes) -> str:
    for pattern, advice in _OTHERS.items():
        if re.match(pattern, header):
            return advice.format(name=name, quoted=name.replace("'", "''"))
    text = "" if 0 in header else header.decode("utf-8-sig", errors="replace")
    for titles, line in enumerate(text.splitlines()):
        if re.fullmatch(r"(?i)(?=.*\d)(nan|inf|[-+.,;()\s\deij])+", line):
            delimiter = next((mark for mark in ";," if mark in line), None)
            options = f'{delimiter=}, skiprows={titles}, ndmin=2, encoding="utf-8-sig"'
            if re.search(r"\d[ij]", text):
                options += ', dtype=complex, converters=lambda s: s.replace("i", "j")'
            return f"a table in text; {_CONVERT}np.loadtxt({name!r}, {options}))"
    return (
        "in none of the formats that are read: MATLAB's .mat, NumPy's .npy and .npz, "
        'and HDF5. Read it with its own library, then use np.save("H.npy", H)'
    )


def _numpy(name: str, open_file: Callable[[], IO[bytes]]) -> Variables:
    def read() -> Any:
        with open_file() as file:
            return np.load(file, allow_pickle=False)

    with open_file() as file:
        is_first = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        # Listing a pickle's instructions runs none, and shows the types of its arrays.
        words = pickletools.genops(file) if dtype.hasobject else ()
        if any(word in ("c8", "c16", "f4", "f8") for _, word, _ in words):
            obstacle = (
                "holds Python objects, which are never unpickled; where it was made, "
                'save the matrices as one array, as in np.save("H.npy", np.stack(H))'
            )
            yield name, Variable(obstacle=obstacle)
        else:
            yield from _array(name, Variable(shape, read), dtype)


def _array(name: str, whole: Variable, dtype: np.dtype[Any]) -> Variables:
    """Yield an array, or each field of an array of records."""

    def field(key: str) -> Any:
        return whole.read()[key]

    shape, dtype, keys = whole.shape + dtype.shape, dtype.base, dtype.names or ()
    for key in keys:
        part = Variable(shape, partial(field, key), cells=1)
        yield from _array(f"{name}.{key}", part, dtype[key])
    if len(keys) == 2 and (pair := complex_pair(keys)):
        shape += dtype[0].shape
        yield name, Variable(shape, lambda: field(pair[0]) + 1j * field(pair[1]), "c")
    elif dtype.kind in "iufc":
        yield name, whole._replace(shape=shape, kind=dtype.kind)
    elif not keys:
        yield name, Variable()


def _hdf5(name: str, item: Any, is_matlab: bool) -> Variables:
    import h5py

    kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
    if "MATLAB_object_decode" in item.attrs:
        yield name, _object(kind)
    elif kind in ("char", "logical") or "MATLAB_empty" in item.attrs:
        yield name, Variable()
    elif "MATLAB_sparse" in item.attrs:
        yield name, Variable(obstacle="is sparse; in MATLAB, save H = full(H) instead")
    elif isinstance(item, h5py.Group):
        for key in item:
            if isinstance(item.get(key, getlink=True), h5py.HardLink) and key[0] != "#":
                yield from _hdf5(f"{name}.{key}".lstrip("."), item[key], is_matlab)
    elif getattr(item, "shape", None) is None:  # a named type, or no data
        yield name, Variable()
    elif h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        # A cell array, or one field of a struct array.
        cells = (item.file[reference] for reference in np.ravel(item[()]) if reference)
        yield from _gathered(_hdf5(name, cell, is_matlab) for cell in cells)
    else:
        shape, axes = item.shape, np.transpose if is_matlab else np.asarray
        whole = Variable(shape[::-1] if is_matlab else shape, lambda: axes(item[()]))
        yield from _array(name, whole, item.dtype)


def _matlab(path: Path, file: Any) -> Entries:
    from scipy.io.matlab import matfile_version, varmats_from_mat, whosmat

    if matfile_version(file)[0] == 1:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        _check_elements(file, order, path.stat().st_size)
    try:
        listed: Any = [(name, file, *rest) for name, *rest in whosmat(file)]
    except TypeError:  # whosmat fails on an object, even a string
        listed = [(name, part, (), "") for name, part in varmats_from_mat(file)]
    hidden = "", "__function_workspace__"
    return [(entry[0], _mat5(*entry)) for entry in listed if entry[0] not in hidden]


def _check_elements(file: IO[bytes], order: str, end: int) -> list[int]:
    """Return the types of a MAT file's elements up to `end`, if they are sound.

    SciPy trusts them, and crashes on a flipped bit where no checksum of zlib's guards
    it. In MathWorks' format, the type 14 is a matrix and 15 a compressed one.
    """
    types = []
    while (start := file.tell() + 8) <= end:
        words = struct.unpack(f"{order}10I", file.read(40).ljust(40))
        tag, size, _, _, flags, _, shape_tag, shape_size, rows, columns = words
        types.append(kind := tag & 0xFFFF)
        stop = start if tag >> 16 else start + size  # small data lie within the tag
        file.seek(start)
        inner = _check_elements(file, order, stop) if kind == 14 else []
        is_sound = 0 < kind <= 18 and kind not in (8, 10, 11) and stop <= end
        if inner and flags & 0xFF in (1, 2):  # cells, or a struct
            is_sound &= rows * columns < size
        elif inner and 4 <= flags & 0xFF <= 15:  # text, a sparse matrix or an array
            # Flags, shape, name and values; imaginary parts; the indices if sparse.
            is_sound &= len(inner) == 4 + (flags >> 11 & 1) + 2 * (flags & 0xFF == 5)
            is_sound &= shape_tag < 8 <= shape_size and not {14, 15} & set(inner)
        if not is_sound:
            raise ValueError(f"no valid element at byte {start - 8}")
        file.seek(stop if kind == 15 else stop + (start - stop) % 8)
    return types


def _mat5(name: str, source: Any, shape: tuple[int, ...], kind: str) -> Variables:
    from scipy.io import loadmat

    def load(typed: bool = False) -> Any:
        found = loadmat(source, variable_names=[name], mat_dtype=typed, spmatrix=False)
        return _checked(found[name])

    if re.fullmatch(r"double|single|sparse|u?int\d+", kind):
        yield name, Variable(shape, load, kind="")
        return
    # Only `mat_dtype` tells a mask from numbers, but it drops imaginary parts.
    with warnings.catch_warnings(action="ignore"):
        typed = dict(_loaded(name, load(typed=True)))
    for key, variable in _loaded(name, load()):
        yield key, variable if typed[key].shape else typed[key]


def _loaded(name: str, value: Any) -> Variables:
    """Yield what `loadmat` gave, or what its fields and cells hold."""
    from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

    if isinstance(value, MatlabOpaque):
        own_name, *_, kind, _ = value.item()
        name = np.bytes_(own_name).decode() if name == "None" else name  # SciPy < 1.18
        yield name, _object(np.bytes_(kind).decode())
    elif isinstance(value, MatlabObject):
        yield name, _object(str(value.classname))
    elif value is None or isinstance(value, MatlabFunction):
        yield name, Variable()
    elif value.dtype.names:
        for key in value.dtype.names:
            fields = [_loaded(f"{name}.{key}", v) for v in value[key].ravel("F")]
            yield from fields[0] if value.size == 1 else _gathered(fields)
    elif value.dtype == object:
        yield from _gathered(_loaded(name, cell) for cell in value.ravel("F"))
    else:
        whole = Variable(value.shape, partial(_checked, value))
        yield from _array(name, whole, value.dtype)


def _checked(value: Any) -> Any:
    if hasattr(value, "indptr"):  # SciPy trusts a sparse matrix's indices too
        value.check_format()
        if (np.diff(value.indptr) < 0).any():
            raise ValueError("the columns of a sparse matrix overlap")
    return value


def _gathered(cells: Iterable[Variables]) -> Variables:
    """Join what the cells hold under each name, along a new last axis."""
    found = defaultdict(list)
    for name, variable in chain.from_iterable(cells):
        found[name].append(variable)
    return ((name, _joined(variables)) for name, variables in found.items())


def _joined(cells: list[Variable]) -> Variable:
    fullest = max(cells, key=lambda v: (v.is_complex, v.long_axes, v.shape))
    shape = fullest.shape and (*fullest.shape, len(cells))
    obstacle = max(cell.obstacle for cell in cells)
    if len({cell.shape for cell in cells}) > 1:
        obstacle = (
            "has cells that differ in shape or kind; in MATLAB, join those that hold "
            "the channel, as in H = cat(3, C{[1 2 5]}), and save H"
        )
    whole = fullest._replace(shape=shape, cells=fullest.cells + 1, obstacle=obstacle)
    return whole._replace(read=lambda: [cell.read() for cell in cells])


def _object(kind: str) -> Variable:
    if kind in ("string", "categorical", "datetime", "duration", "function_handle"):
        return Variable()
    return Variable(
        obstacle=f"is a MATLAB object of class {kind!r}; in MATLAB, copy its gains to "
        "a plain array, as in H = c.coeff, and save H"
    )
