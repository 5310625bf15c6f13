import os
import pickle
import struct

import h5py
import numpy as np
import pytest
from channel_writers import NAMED, save_npy, save_npz, save_v5, save_v7, save_v73
from numpy.testing import assert_array_equal
from scipy.io import savemat
from scipy.sparse import csc_array

import qmimo as qm

H = 1e-5 * np.random.default_rng(0).normal(size=(4, 3, 5, 2)) @ [1, 1j]


pytestmark = pytest.mark.filterwarnings("error", "ignore:.*more users")
every_format = pytest.mark.parametrize("save", [*NAMED, save_npy])


@every_format
@pytest.mark.parametrize("name", ["a.mat", "Größe 1.MAT", "b.NPZ", "no suffix"])
def test_the_one_channel_is_found_under_any_name(save, name, tmp_path):
    file = tmp_path / name
    save(file, {"gains": H, "fc": 28e9, "snr": np.arange(7.0), "note": "text"})
    assert_array_equal(qm.load_channel(file, batch_axis=-1), np.moveaxis(H, -1, 0))
    assert_array_equal(qm.load_channel(str(file), batch_axis=0), H)


@every_format
@pytest.mark.parametrize(
    "matrix", [H[..., 0].real, H[:, :1, 0], np.eye(3, 2, dtype=np.int16)]
)
def test_a_single_matrix(save, matrix, tmp_path):
    save(tmp_path / "f", {"G": matrix, "fc": 1.0})
    assert_array_equal(qm.load_channel(tmp_path / "f"), matrix)


@pytest.mark.parametrize("save", NAMED)
def test_what_is_unclear_is_asked_for(save, tmp_path):
    file = tmp_path / "two.mat"
    save(file, {"down": H[..., 0], "up": H})
    with pytest.raises(
        ValueError, match=r"(?s)'down' \(4, 3\), 'up' \(4, 3, 5\).*variable="
    ):
        qm.load_channel(file)
    with pytest.raises(ValueError, match=r"\(4, 3, 5\).*batch_axis"):
        qm.load_channel(file, variable="up")
    with pytest.raises(ValueError, match="'up'.*no array 'H'"):
        qm.load_channel(file, variable="H")
    with pytest.raises(ValueError, match="batch_axis must be from -3 to 2"):
        qm.load_channel(file, variable="up", batch_axis=3)
    assert_array_equal(qm.load_channel(file, variable="down"), H[..., 0])


def test_v73_is_known_by_its_attributes_without_the_header(tmp_path):
    save_v73(tmp_path / "f.mat", {"H": H})
    with open(tmp_path / "f.mat", "r+b") as raw:
        raw.write(bytes(128))
    assert_array_equal(qm.load_channel(tmp_path / "f.mat", batch_axis=0), H)


def test_structs_masks_and_sparse_matrices(tmp_path):
    file = tmp_path / "f.mat"
    save_v7(file, {"run": {"H": H, "fc": 1.0}, "mask": np.eye(3, dtype=bool)})
    assert_array_equal(qm.load_channel(file, batch_axis=0), H)
    save_v73(file, {"run": {"H": H}, "G": H[0]})
    assert_array_equal(qm.load_channel(file, "run.H", batch_axis=0), H)
    save_v5(file, {"S": csc_array(np.eye(3))})
    assert_array_equal(qm.load_channel(file), np.eye(3))


def test_a_mask_in_a_struct_and_a_huge_sparse_matrix_are_passed_over(tmp_path):
    file = tmp_path / "f.mat"
    save_v7(
        file,
        {"run": {"H": H[0], "used": np.eye(3, dtype=bool), "none": np.zeros((0, 0))}},
    )
    assert_array_equal(qm.load_channel(file), H[0])
    save_v7(file, {"H": H[0], "graph": csc_array((10**9, 1000))})
    assert_array_equal(qm.load_channel(file, "H"), H[0])
    with pytest.raises(ValueError, match=r"'graph' in .*f.mat.*limit"):
        qm.load_channel(file, "graph")


@pytest.mark.parametrize("order", "<>")
def test_what_matlab_writes_and_scipy_does_not(order, tmp_path):
    """Whole doubles stored as bytes, either byte order, and objects."""

    def element(kind, data):
        return struct.pack(order + "II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        flags = element(6, struct.pack(order + "II", kind, 0))
        return element(14, flags + b"".join(parts))

    def two_by_three(kind, name):
        shape = element(5, struct.pack(order + "ii", 2, 3))
        return matrix(kind, shape, element(1, name), element(2, bytes(range(6))))

    names = (element(1, name) for name in (b"note", b"MCOS", b"string"))
    string = matrix(17, *names, two_by_three(13, b""))
    header = b"MATLAB 5.0".ljust(124) + struct.pack(order + "HH", 0x100, 0x4D49)
    file = tmp_path / "f.mat"
    names = (element(1, name) for name in (b"c", b"MCOS", b"qd_channel"))
    channel = matrix(17, *names, two_by_three(13, b""))
    file.write_bytes(header + channel + string + two_by_three(6, b"delays"))
    with pytest.raises(
        ValueError, match="'c' is a MATLAB object of class 'qd_channel'"
    ):
        qm.load_channel(file)
    with pytest.raises(ValueError, match="'c' in .* is a MATLAB object"):
        qm.load_channel(file, "c")
    file.write_bytes(header + string + two_by_three(6, b"H") + two_by_three(9, b""))
    assert_array_equal(qm.load_channel(file), [[0, 2, 4], [1, 3, 5]])


def test_version_4(tmp_path):
    savemat(tmp_path / "f.mat", {"H": H[0], "note": "text"}, format="4")
    assert_array_equal(qm.load_channel(tmp_path / "f.mat"), H[0])


def test_plain_hdf5_is_refused_and_not_transposed(tmp_path):
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["H"] = H[0]
    with pytest.raises(ValueError, match="f.h5.*axes"):
        qm.load_channel(tmp_path / "f.h5")


@every_format
@pytest.mark.parametrize("kept", [0, 0.02, 0.5, 0.95])
def test_a_damaged_file_is_named(save, kept, tmp_path):
    file = tmp_path / "cut.mat"
    save(file, {"H": H})
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    with pytest.raises(ValueError, match="cut.mat"):
        qm.load_channel(file, batch_axis=0)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.full((2, 2), np.nan), "NaN"),
        (np.ones((2,) * 4), r"\(2, 2, 2, 2\)"),
        (np.ones(3), r"\(3,\)"),
    ],
)
def test_an_array_that_is_no_channel(array, cause, tmp_path):
    save_npz(tmp_path / "f.npz", {"H": array})
    with pytest.raises(ValueError, match=f"f.npz.*{cause}"):
        qm.load_channel(tmp_path / "f.npz")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.mat"):
        qm.load_channel(tmp_path / "absent.mat")
    with pytest.raises(ValueError, match="folder"):
        qm.load_channel(tmp_path)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    objects, file = np.array([Marker()]), tmp_path / "f.npy"
    for write in (
        lambda: save_npy(file, {"H": objects}),
        lambda: file.write_bytes(pickle.dumps(objects)),
    ):
        write()
        with pytest.raises(ValueError, match="f.npy"):
            qm.load_channel(file)
    save_npz(file, {"extra": objects, "H": H[0]})
    assert_array_equal(qm.load_channel(file), H[0])
    assert not (tmp_path / "unpickled").exists()
