"""Files as people have them: each gives its channel, or a message that leads to it."""

import pickle
import re
import tracemalloc
import zipfile
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from channel_writers import (
    MATLAB,
    NAMED,
    StructArray,
    save_hdf5,
    save_npy,
    save_npz,
    save_v5,
    save_v7,
    save_v73,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csc_array

import qmimo as qm

pytestmark = pytest.mark.filterwarnings("error")
every_format = pytest.mark.parametrize("save", [*NAMED, save_npy, save_hdf5])

rng = np.random.default_rng(0)
PATHS = rng.normal(size=(6, 8, 4, 5, 2)) @ [1, 1j]  # realization, antenna, user, path
H = PATHS.sum(axis=-1)
LAST = np.moveaxis(H, 0, -1)
REAL = rng.uniform(size=(7, 3))  # delays or positions
READ = "formats that are read: MATLAB"
DOC = (Path(__file__).parents[2] / "docs" / "simulating.md").read_text("utf-8")


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "it's a file"


def refusal(*arguments, **options):
    with pytest.raises(ValueError) as error:
        qm.load_channel(*arguments, **options)
    return str(error.value)


def follow(message, file, name=None, case=""):
    """Load with the first axes that the message gives for this variable and case."""
    advice = message.split(f"variable={name!r}")[1] if name else message
    axes = re.search(f'axes="([^"]*)"(?=[^"]*{case})', advice)[1]
    return qm.load_channel(file, name, axes=axes)


@every_format
def test_axes_of_one_name_are_merged_in_order(save, file):
    stored = rng.normal(size=(2, 3, 2, 2, 3, 2, 2, 2))
    save(file, {"a": stored})
    loaded = qm.load_channel(file, axes="tx rx batch complex rx sum tx batch")
    right = np.zeros((4, 9, 4), complex)
    for (t, r, b, part, s, _, u, c), value in np.ndenumerate(stored):
        right[2 * b + c, 3 * r + s, 2 * t + u] += value * 1j**part
    assert_allclose(loaded, right)


@every_format
def test_without_batch_the_result_is_one_matrix(save, file):
    save(file, {"a": PATHS[0]})
    assert_allclose(qm.load_channel(file, batch_axis=-1, axes="rx tx sum"), H[0])


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ("batch rx user", "axes must be"),
        ("batch rx rx", "axes must be"),
        (["batch", "rx", "tx"], "axes must be"),
        ("rx tx complex complex", "axes must be"),
        ("rx tx", "names 2 axes"),
        ("batch rx tx sum", "names 4 axes"),
        ("complex rx tx", "two real numbers"),
    ],
)
def test_wrong_axes(axes, cause, file):
    save_npy(file, {"H": H[:2]})
    assert cause in refusal(file, axes=axes)


@pytest.mark.parametrize("save", MATLAB)
def test_the_axes_that_matlab_drops_may_be_named(save, file):
    save(file, {"coeff": PATHS[0], "delay": REAL})
    assert_allclose(qm.load_channel(file, axes="rx tx sum batch"), H[:1])
    save(file, {"coeff": list(H)})  # one path in each cell
    assert_array_equal(qm.load_channel(file, axes="rx tx sum batch"), H)


@pytest.mark.parametrize("save", NAMED)
@pytest.mark.parametrize(
    ("case", "gains"),
    [
        ("Sionna RT", np.moveaxis(PATHS, 0, -1)[None, :, :, None]),
        ("Sionna PHY", PATHS[:, None, :, :, None, :, None]),
        ("QuaDRiGa", np.moveaxis(PATHS, 0, -1)),
        ("5G Toolbox", PATHS.transpose(0, 3, 2, 1)),
        ("first", H.reshape(2, 3, 8, 4)),
    ],
)
@pytest.mark.parametrize("beside", [REAL, REAL[:1], np.ones((1, 4, 5))])
def test_delays_are_not_taken_for_gains(save, case, gains, beside, file):
    save(file, {"a": gains, "tau": beside})
    message = refusal(file, batch_axis=-1)
    assert f"'a' {gains.shape}" in message
    assert_allclose(follow(message, file, "a", case), H)
    assert_allclose(follow(refusal(file, "a"), file, case=case), H)


@pytest.mark.parametrize("save", MATLAB)
@pytest.mark.parametrize(
    "container",
    [
        list(H),
        StructArray({"H": h, "label": "text", "time": 1.0} for h in H),
        [{"H": h} for h in H],
        {"run": list(H)},
    ],
)
def test_positions_are_not_taken_for_cells(save, container, file):
    save(file, {"C": container, "positions": REAL})
    name = re.search(r"variable='(C[.a-zH]*)'", message := refusal(file))[1]
    assert_array_equal(follow(message, file, name, "cells"), H)
    save(file, {"C": container})
    assert_array_equal(qm.load_channel(file, batch_axis=-1), H)


@pytest.mark.parametrize("save", MATLAB)
def test_quadrigas_links_become_users(save, file):
    links = PATHS.transpose(2, 1, 3, 0)[:, :, None]
    save(file, {"c": StructArray({"coeff": a, "delay": REAL} for a in links)})
    assert_allclose(follow(refusal(file, "c.coeff"), file), H)


@pytest.mark.parametrize("save", MATLAB)
@pytest.mark.parametrize("odd", [H[0, :3], "text"])
def test_cells_of_several_shapes_are_refused(save, odd, file):
    save(file, {"C": [H[0], odd], "positions": REAL})
    assert "'C' has cells that differ" in refusal(file)
    assert "cells that differ" in refusal(file, "C", axes="rx tx batch")


@pytest.mark.parametrize("save", NAMED)
@pytest.mark.parametrize(
    ("gains", "right"),
    [(H[0, :, :1], H[0, :, :1]), (np.stack([H.real, H.imag], axis=-1), H)],
)
def test_delays_are_not_taken_for_one_user_or_for_parts(save, gains, right, file):
    save(file, {"tau": REAL, "gains": gains})
    assert_array_equal(follow(refusal(file), file, "gains"), right)
    assert_array_equal(qm.load_channel(file, "tau"), REAL)


@pytest.mark.parametrize("gains", [H[0, :, 0], list(H), list(H.real)])
def test_positions_are_not_taken_for_numpy_vectors_and_objects(gains, file):
    save_npz(file, {"positions": REAL, "H": gains})
    assert re.search("delays or positions.*\n.*'positions'.*\n.*'H'", refusal(file))


@pytest.mark.parametrize("save", NAMED)
def test_complex_gains_beside_others_are_not_guessed(save, file):
    save(file, {"one": H[0], "other": H.reshape(2, 3, 8, 4)})
    assert_array_equal(follow(refusal(file), file, "one"), H[0])
    assert_array_equal(follow(refusal(file), file, "other", "first"), H)


def test_a_dot_in_a_name_does_not_hide_an_array(file):
    save_npz(file, {"H": H[0], "H.2": H[1]})
    assert_array_equal(follow(refusal(file), file, "H.2"), H[1])


def test_a_numpy_vector_and_a_field_of_records(file):
    save_npy(file, {"h": H[0, :, 0]})
    assert_array_equal(follow(refusal(file), file), H[0, :, :1])
    records = np.zeros(6, [("H", complex, (8, 4)), ("time", float)])
    records["H"] = H
    save_npz(file, {"run": records, "positions": REAL})
    assert_array_equal(follow(refusal(file), file, "run.H"), H)


@pytest.mark.parametrize("save", NAMED)
@pytest.mark.parametrize("channel", [H[0], H[0].real])
def test_names_and_scalars_raise_no_doubt(save, channel, file, capsys):
    save(file, {"names": ["a", "bc"], "G": channel, "note": "text", "gain": 1j})
    assert_array_equal(qm.load_channel(file), channel)
    assert not capsys.readouterr().out
    qm.load_channel(file, verbose=True)
    assert capsys.readouterr().out == "took 'G' (8, 4) as axes=\"rx tx\"\n"


@pytest.mark.parametrize("save", [*NAMED, save_npy])
@pytest.mark.parametrize("axis", [0, -1])
def test_parts_on_an_axis(save, axis, file):
    save(file, {"H": np.stack([H[0].real, H[0].imag], axis)})
    assert_array_equal(follow(refusal(file), file), H[0])
    with pytest.warns(UserWarning, match="read as real") as caught:
        assert_array_equal(qm.load_channel(file, None, axis), [H[0].real, H[0].imag])
    assert_array_equal(follow(str(caught[0].message), file), H[0])


@every_format
@pytest.mark.parametrize("axis", range(4))
def test_parts_on_any_axis_are_the_first_advice(save, axis, file):
    save(file, {"H": np.stack([H.real, H.imag], axis)})
    assert_array_equal(follow(refusal(file), file), H)


@pytest.mark.parametrize("save", [save_hdf5, save_npz])
@pytest.mark.parametrize("names", ["real,imaginary", "Re,Im", "I,Q", "imag,real"])
def test_records_of_two_parts_are_complex(save, names, file):
    parts = [H.imag, H.real] if names == "imag,real" else [H.real, H.imag]
    save(file, {"H": np.rec.fromarrays(parts, names=names)})
    assert_array_equal(follow(refusal(file), file), H)
    first = "H." + names.split(",")[0]
    assert_array_equal(qm.load_channel(file, first, axes="batch rx tx"), parts[0])


def test_hdf5_arrays_of_two_are_complex(file):
    with h5py.File(file, "w") as hdf:
        pairs = hdf.create_dataset("H", H.shape, np.dtype((float, (2,))))
        pairs[...] = np.stack([H.real, H.imag], axis=-1)
    assert_array_equal(follow(refusal(file), file), H)


@pytest.mark.parametrize("save", [*NAMED, save_hdf5])
@pytest.mark.parametrize("pair", [("H_real", "H_imag"), ("Hr", "Hi"), ("I", "Q")])
def test_parts_in_two_variables(save, pair, file):
    save(file, {pair[1]: LAST.imag, pair[0]: LAST.real, "other": REAL})
    assert f"variable={pair}" in refusal(file)
    assert_array_equal(qm.load_channel(file, pair, axes="rx tx batch"), H)
    assert "of one shape" in refusal(file, (pair[0], "other"))
    assert "two names" in refusal(file, (*pair, "other"))


@every_format
def test_more_users_than_antennas(save, file):
    save(file, {"H": H.mT})
    with pytest.warns(UserWarning, match=r"users \(8\) than antennas \(4\)") as caught:
        assert_array_equal(qm.load_channel(file, axes="batch rx tx"), H.mT)
    assert_array_equal(follow(str(caught[0].message), file), H)


def test_the_receivers_of_a_sionna_downlink_become_users(file):
    save_npy(file, {"a": PATHS.transpose(2, 1, 3, 0)[:, None, None]})
    with pytest.warns(UserWarning, match="more users") as caught:
        qm.load_channel(file, axes="batch rx tx tx sum batch")
    assert_allclose(follow(str(caught[0].message), file), H)


def test_plain_hdf5_is_read_in_its_own_order(file):
    save_hdf5(file, {"site/H": H, "site/name": "text"})
    assert_array_equal(follow(refusal(file, batch_axis=0), file), H)
    assert_array_equal(qm.load_channel(file, "site.H", axes="batch rx tx"), H)


@pytest.mark.parametrize(
    ("write", "right"),
    [
        (lambda f: np.savetxt(f, H[0]), H[0]),
        (lambda f: np.savetxt(f, H[0], delimiter=",", header="run 1\n2"), H[0]),
        (lambda f: np.savetxt(f, REAL, delimiter="\t"), REAL),
        (lambda f: f.write_text("1+2i,3-4e-1i\n5,6i"), [[1 + 2j, 3 - 0.4j], [5, 6j]]),
        (lambda f: f.write_bytes(b"\xef\xbb\xbfa;b\r\n1;2\r\n3;4"), [[1, 2], [3, 4]]),
        (lambda f: f.write_text("1\n2\n"), [[1], [2]]),
        (lambda f: f.write_bytes(pickle.dumps(H[0])), H[0]),
    ],
)
def test_the_line_that_converts_a_file_works(write, right, file):
    write(file)
    exec(refusal(file).split("convert it with: ")[1], {"np": np})
    loaded = qm.load_channel("converted.npy")
    assert_array_equal(loaded, right)
    assert np.iscomplexobj(loaded) == np.iscomplexobj(right)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"# Created by Octave\n# name: H\n# type: matrix\n1 2", "it''s a file');"),
        (b"Octave-1-L\0", "Octave's own"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\n<!DOCTYPE html>", "web page"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"\x80\x02\x8a\x0a", "PyTorch"),
        ("archive/data.pkl", "PyTorch"),
        ("site.mat", "zip archive"),
        (b"user,site,gain\n1,north,0.5\n2,south,0.25\n", READ),
        (b'{\n  "global": {\n    "core:datatype": "cf32_le"\n  }\n}', READ),  # SigMF
        (np.array([0, 1j, 0.5], "c8").tobytes() * 99, READ),  # its samples
        (b"a.sigmf-meta".ljust(257, b"\0") + b"ustar", READ),  # its archive
        (
            b"\x0a" + bytes(7) + b"\xae\xa3\xbf\x3a" + b"\x0a\x08gains" * 9,
            READ,
        ),  # TFRecord
    ],
)
def test_other_formats_are_named(content, name, file):
    if isinstance(content, bytes):
        file.write_bytes(content)
    else:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(content, "")
    assert name in refusal(file) and "damaged" not in refusal(file)


@pytest.mark.parametrize(
    ("save", "in_struct"),
    [(s, False) for s in [*NAMED, save_hdf5]] + [(save_v73, True)],
)
def test_a_large_capture_beside_the_channel_is_not_loaded(save, in_struct, file):
    capture = np.random.default_rng(0).integers(2**62, size=2**19)  # 4 MiB
    variables = {"capture": capture, "H": H[0]}
    save(file, {"run": variables} if in_struct else variables)
    for name in "run.H" if in_struct else "H", None:
        tracemalloc.start()
        loaded = qm.load_channel(file, name, axes="rx tx")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert_array_equal(loaded, H[0])
        assert peak < capture.nbytes / 2


@pytest.mark.parametrize(
    ("value", "byte", "bit"),
    [
        (np.eye(2), 145, 3),  # the flag for an imaginary part
        (np.eye(2), 176, 0),  # the type of the values
        ([np.eye(2)] * 2, 144, 3),  # the class
        ([np.eye(2)] * 2, 224, 5),  # the type of a cell's values
        (csc_array(np.eye(2)), 187, 6),  # a row's index
    ],
)
def test_a_flipped_bit_does_not_crash_scipy(value, byte, bit, file):
    save_v5(file, {"H": value, "f": 1.0})
    content = bytearray(file.read_bytes())
    content[byte] ^= 1 << bit
    file.write_bytes(content)
    assert "damaged" in refusal(file, batch_axis=-1)


def test_a_wrong_checksum_is_seen(file):
    save_v7(file, {"run": {"H": H, "after": np.zeros(2**19)}})
    file.write_bytes(file.read_bytes()[:-4] + bytes(4))
    assert "damaged" in refusal(file, "run.H", 0)


def test_blocked_users_are_located_and_the_cure_works():
    def cured(blocked, pattern):
        with pytest.raises(ValueError, match=pattern) as error:
            qm.equalize_power(blocked)
        names = {"H": blocked, "np": np}
        exec(str(error.value).split(" with ")[-1], names)
        return qm.equalize_power(names["H"])

    blocked, right = H.copy(), qm.equalize_power(H)
    blocked[[1, 4], :, [2, 0]] = 0
    pattern = r"\(user 2\) in realization 1,.* 2 of 6"
    assert_allclose(cured(blocked, pattern), right[[0, 2, 3, 5]])
    blocked = H * [1, 0, 1, 0]
    assert_allclose(cured(blocked, r"\(user 1\).* 6 of 6"), right[..., ::2])
    with pytest.raises(ValueError, match="fewer users"):
        qm.equalize_power([[[1, 0]], [[0, 1]]])


@pytest.mark.parametrize("is_downlink", [False, True])
@pytest.mark.parametrize(
    ("row", "up", "down"),  # b: realization, n: antenna, k: user, p: path, 1: alone
    [
        ("Sionna RT", "1nk1pb", "k11npb"),
        ("Sionna PHY", "b1nk1p1", "bk11np1"),
        ("QuaDRiGa, `coeff` of", "nkpb", "knpb"),
        ("QuaDRiGa, `coeff =", "n1pbk", "1npbk"),
        ("5G Toolbox", "bpkn", "bpnk"),
    ],
)
def test_the_manuals_axes(row, up, down, is_downlink, file):
    (line,) = (line for line in DOC.splitlines() if line.startswith(f"| {row}"))
    axes = re.findall(r'`"(.*?)"`', line)[is_downlink]
    layout = down if is_downlink else up
    stored = np.einsum(f"bnkp->{layout.replace('1', '')}", PATHS)
    stored = np.expand_dims(stored, [i for i, c in enumerate(layout) if c == "1"])
    if "coeff =" in row:
        stored = list(np.moveaxis(stored, -1, 0))
    (save_npz if "Sionna" in row else save_v7)(file, {"gains": stored, "tau": REAL})
    assert_allclose(qm.load_channel(file, axes=axes), H)


def manuals_code(word):
    blocks = re.findall(r"(?s)```python\n(.*?)```", DOC)
    return next(block for block in blocks if word in block)


def test_the_manuals_code(file):
    example, sionna = manuals_code("channels.mat"), manuals_code("cir.npz")
    names = {}
    save_v7("channels.mat", {"H": LAST})
    exec(example.replace("100_000", "60"), names)
    assert names["post"].llr.shape == (100, 4, 2)

    np.savez("cir.npz", a=np.moveaxis(PATHS, 0, -1)[None, :, :, None], tau=REAL)
    exec(sionna, names)
    assert_allclose(names["H"], H)


@pytest.mark.parametrize("is_list", [False, True])
def test_the_manuals_deepmimo_takes_one_base_station(is_list, file):
    saving, drawing = manuals_code("compute_channels"), manuals_code("points = ")
    # Four points are in coverage, and three are not.
    stations = [np.concatenate([h.T, np.zeros((3, 8))])[:, None, :, None] for h in H]
    given = stations if is_list else stations[0]
    names = {"dataset": SimpleNamespace(compute_channels=lambda: given)}
    exec(saving + drawing, names)
    assert_array_equal(np.sort(names["H"]), np.tile(np.sort(H[0]), (1000, 1, 1)))

    np.save("deepmimo.npy", stations)
    with pytest.raises(AssertionError, match="one base station"):
        exec(drawing, names)
