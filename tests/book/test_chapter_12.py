"""Chapter 12 must serve a reader who changes nothing but its settings cell."""

import re
from itertools import takewhile

import h5py
import numpy as np
import pytest
from scipy.io import savemat
from scipy.special import ndtri

import qmimo as qm
from tools import ROOT
from tools.book import kernels

CELLS = kernels.read(ROOT / "chapters" / "12-your-channel.ipynb").cells
LOADING, MEASURING = "## Three measurements", "## Complex signals"

pytestmark = pytest.mark.filterwarnings("error")

rng = np.random.default_rng(12)
PATHS = rng.normal(size=(3, 20, 8, 4, 2)) @ [1, 1j]  # path, realization, antenna, user
TRUTH = PATHS.sum(axis=0)
LAST = TRUTH.transpose(1, 2, 0)


@pytest.fixture
def run(capsys):
    """Run the chapter up to a heading; return what it printed, and its names."""
    folders = []

    def with_settings(end=LOADING, **settings):
        capsys.readouterr()
        names = {}
        for cell in takewhile(lambda cell: f"\n{end}" not in f"\n{cell.source}", CELLS):
            if cell.cell_type == "code":
                exec(cell.source, names)
            if cell.source.startswith("# Settings"):
                assert settings.keys() <= names.keys()
                names.update(settings)
                folders.append(names["folder"])
        return capsys.readouterr().out, names

    yield with_settings
    for folder in folders:
        folder.cleanup()


@pytest.fixture
def channel(run):
    """Return the channel that the chapter would simulate, with its powers kept."""
    return lambda **settings: run(USERS=None, POWER_CONTROL=False, **settings)[1][
        "channels"
    ]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, content):
    if name.endswith(".mat"):
        savemat(name, content)
    elif name.endswith(".npz"):
        np.savez(name, **content)
    elif name.endswith(".h5"):
        with h5py.File(name, "w") as file:
            file.update(content)
    else:
        np.save(name, content)
    return name


def cell_array():
    cells = np.empty(len(TRUTH), object)
    cells[:] = list(TRUTH)
    return cells


@pytest.mark.parametrize(
    ("name", "content", "variable", "axes"),
    [
        (
            "sionna.npz",
            {
                "a": PATHS.transpose(2, 3, 0, 1).reshape(1, 8, 4, 1, 3, 20),
                "tau": rng.random((1, 4, 3)),
            },
            "a",
            "batch rx tx tx sum batch",
        ),
        (
            "quadriga.mat",
            {"coeff": PATHS.transpose(2, 3, 0, 1), "delay": rng.random((3, 20))},
            "coeff",
            "rx tx sum batch",
        ),
        (
            "toolbox.mat",
            {"pathGains": PATHS.transpose(1, 0, 3, 2), "filters": rng.random((9, 3))},
            "pathGains",
            "batch sum tx rx",
        ),
        (
            "cells.mat",
            {"H": cell_array(), "xyz": rng.random((20, 3))},
            "H",
            "rx tx batch",
        ),
        (
            "parts.mat",
            {"H_real": LAST.real, "H_imag": LAST.imag},
            ("H_real", "H_imag"),
            None,
        ),
        ("plain.h5", {"H": TRUTH}, None, "batch rx tx"),
    ],
)
def test_a_refusal_names_the_settings_that_give_the_channel(
    channel, name, content, variable, axes
):
    with pytest.raises(ValueError, match="VARIABLE, AXIS and AXES") as refusal:
        channel(FILE=saved(name, content))
    assert variable is None or f"variable={variable!r}" in str(refusal.value)
    assert axes is None or f'axes="{axes}"' in str(refusal.value)
    assert axes is None or any(f'| `"{axes}"` |' in cell.source for cell in CELLS)
    np.testing.assert_allclose(channel(FILE=name, VARIABLE=variable, AXES=axes), TRUTH)


@pytest.mark.parametrize(
    ("name", "content", "advice", "settings", "held"),
    [
        (
            "pairs.npy",
            np.dstack([TRUTH[0].real, TRUTH[0].imag]),
            'axes="rx tx complex"',
            {"AXES": "rx tx complex"},
            TRUTH[:1],
        ),
    ],
)
def test_a_doubt_names_the_settings_that_give_the_channel(
    channel, name, content, advice, settings, held
):
    with pytest.warns(UserWarning, match=advice):
        channel(FILE=saved(name, content))
    np.testing.assert_allclose(channel(FILE=name, **settings), held)


@pytest.mark.parametrize(
    ("stored", "axes"), [(TRUTH, "batch rx tx"), (TRUTH.mT, "batch tx rx")]
)
def test_realizations_first_are_suspected(run, channel, stored, axes):
    text, _ = run(FILE=saved("site.npy", stored))
    assert re.search(f'(?s)Fewer realizations than antennas.*AXES = .*"{axes}"', text)
    np.testing.assert_allclose(channel(FILE="site.npy", AXES=axes), TRUTH)


def test_more_users_than_antennas_are_warned_of_whichever_are_taken(run):
    with pytest.warns(UserWarning, match="batch tx rx"):
        text, _ = run(FILE=saved("site.npy", TRUTH.mT), AXIS=0, USERS=2)
    assert "More users than antennas" in text


def test_a_sound_file_raises_no_doubt_and_its_variable_is_named(run):
    text, _ = run(FILE=saved("site.mat", {"gains": LAST, "carrier": 3.5e9}))
    assert "took 'gains'" in text
    assert "realizations: 20, antennas: 8, users: 4" in text
    assert "AXES" not in text


@pytest.mark.parametrize(("separator", "unit"), [(" ", "j"), (",", "i")])
def test_the_line_offered_for_a_text_file_converts_it(
    channel, tmp_path, separator, unit
):
    rows = [separator.join(f"{z.real}{z.imag:+}{unit}" for z in h) for h in TRUTH[0]]
    (tmp_path / "site.txt").write_text("\n".join(rows))
    with pytest.raises(ValueError, match="convert it with: ") as refusal:
        channel(FILE="site.txt")
    exec(str(refusal.value).split("convert it with: ")[1], {"np": np})
    np.testing.assert_allclose(channel(FILE="converted.npy"), TRUTH[:1])


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("# Created by Octave\n# name: H\n# type: scalar\n1\n", r"save\('-v7'"),
        ("version https://git-lfs.github.com/spec/v1\nsize 9\n", "git lfs pull"),
    ],
)
def test_what_is_no_matlab_file_gets_its_command(channel, tmp_path, text, advice):
    (tmp_path / "site.mat").write_text(text)
    with pytest.raises(ValueError, match=advice):
        channel(FILE="site.mat")


def test_a_blocked_user_is_named_by_the_files_column_and_can_be_dropped(run):
    H = LAST.copy()
    H[:, [0, 3, 1], [2, 5, 9]] = 0
    site = {"FILE": saved("site.npy", H), "USERS": [3, 1]}
    found = "zero in 2 of 20 realizations, first the file's column 3 in realization 5"
    with pytest.raises(ValueError, match=f"{found}.*DROP_BLOCKED = True"):
        run(**site)

    text, names = run(**site, POWER_CONTROL=False)
    assert found in text
    assert len(names["channels"]) == 20

    text, names = run(**site, DROP_BLOCKED=True)
    kept = np.delete(TRUTH, [5, 9], axis=0)[..., [3, 1]]
    assert "18 remain" in text
    np.testing.assert_allclose(
        names["channels"], kept / np.linalg.norm(kept, axis=1, keepdims=True)
    )


def test_a_user_who_is_never_heard_must_be_left_out(run):
    with pytest.raises(ValueError, match=r"column 2 .* Choose other USERS"):
        run(FILE=saved("site.npy", TRUTH[0] * [1, 1, 0, 1]), DROP_BLOCKED=True)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("USERS", 9),
        ("USERS", 0),
        ("USERS", [1, 1]),
        ("AXES", "rx tx"),
        ("ALPHABET", qm.gaussian()),
        ("TARGET_BER", 0),
    ],
)
def test_a_bad_setting_is_named(run, name, value):
    with pytest.raises(ValueError, match=name):
        run(**{name: value})


@pytest.mark.parametrize("scale", [1e-9, 1e6])
@pytest.mark.parametrize(
    ("phase", "alphabet", "gain_db"),
    [(1, qm.bpsk(), 0), (1, qm.qam(4), 0), (1j, qm.bpsk(), 10 * np.log10(2))],
)
def test_orthogonal_users_need_the_textbook_snr(run, scale, phase, alphabet, gain_db):
    """The BER is Q(sqrt(SNR)); a real symbol meets only half of a complex noise."""
    H = scale * phase * np.array([[1, 1], [1, -1], [1, 1], [1, -1]])
    _, names = run(
        MEASURING,
        FILE=saved("site.npy", H),
        USERS=None,
        ALPHABET=alphabet,
        TARGET_BER=0.02,
        POWER_CONTROL=False,
        RESOLUTIONS=[None],
    )
    low, high = names["budget"][None].interval
    assert low < 20 * np.log10(-ndtri(0.02)) - gain_db < high <= low + 3


def test_a_floor_is_out_of_reach_and_a_short_run_says_so(run):
    """Chapter 1's channel: one bit has a floor of 0.25, and no quantizer has none."""
    text, _ = run(
        MEASURING,
        FILE=saved("site.npy", [[0.9, 0.4], [0.7, -0.2]]),
        USERS=2,
        ALPHABET=qm.bpsk(),
        TARGET_BER=1e-6,
        POWER_CONTROL=False,
        VECTORS=250,
        RESOLUTIONS=[1, None],
    )
    assert re.search("1 +out of reach +least BER 0.2", text)
    assert re.search("none +too short a run", text)


@pytest.mark.parametrize(
    "alphabet", [qm.Prior([0, 3], [0.5, 0.5], labels=[[0], [1]]), qm.psk(8)]
)
def test_an_awkward_file_and_alphabet(run, tmp_path, alphabet):
    H = np.random.default_rng(0).normal(size=(300, 6, 5))
    H[0, :, 4] = 0
    text, names = run(
        MEASURING,
        FILE=saved("site.npy", H),
        AXIS=0,
        USERS=[4, 0, 2],
        ALPHABET=alphabet,
        TARGET_BER=0.2,
        POWER_CONTROL=False,
        VECTORS=250,
        RESOLUTIONS=[3],
        BITS=None,
        CHECKPOINT="study.json",
    )
    assert "Only 250 of the 300 realizations" in text
    assert names["post"].llr.shape == (250, 3, alphabet.labels.shape[1])
    assert np.isfinite(names["budget"][3].snr_db)
    assert (tmp_path / "study.json").exists()
