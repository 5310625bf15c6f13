"""Each chapter must fail nbval when the package's numbers are 3 % off."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from sample_book import FIGURE, TABLE, write_notebook

from tools import ROOT
from tools.book import cache, kernels, refresh

CHAPTERS = sorted(path.name for path in ROOT.glob("chapters/[0-9]*.ipynb"))

# Appended to the __init__.py of a copy of the package.
FAULT = """
import dataclasses as _dataclasses
import functools as _functools
import numpy as _numpy

def _scale(value):
    if isinstance(value, list | tuple):
        return type(value)(map(_scale, value))
    if isinstance(value, Quantizer):
        return Quantizer(0.97 * value.thresholds, 0.97 * value.levels)
    if _dataclasses.is_dataclass(value):
        fields = {k: _scale(v) for k, v in vars(value).items() if k != "symbols"}
        return _dataclasses.replace(value, **fields)
    return 0.97 * value if _numpy.asarray(value).dtype.kind in "fc" else value

def _spoil(function):
    return _functools.wraps(function)(lambda *a, **k: _scale(function(*a, **k)))

detect, state_evolution, fixed_points, max_load = map(
    _spoil, (detect, state_evolution, fixed_points, max_load)
)
antenna_map, symbol_map = map(_spoil, (antenna_map, symbol_map))
Link.detect = _spoil(Link.detect)
Prior.denoise = _spoil(Prior.denoise)
Quantizer.log_likelihood = _spoil(Quantizer.log_likelihood)
Quantizer.slopes = _spoil(Quantizer.slopes)
Quantizer.for_gaussian = staticmethod(_spoil(Quantizer.for_gaussian))
"""


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty")
    shutil.copytree(ROOT / "qmimo", folder / "qmimo")
    with (folder / "qmimo" / "__init__.py").open("a", encoding="utf-8") as file:
        file.write(FAULT)
    return folder


def nbval(notebook, package_folder, *options):
    options = ["--exitfirst", "--color=no", *options]
    return subprocess.run(
        [sys.executable, "-m", "tools.nbval", *options, notebook],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(package_folder), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )


def noticed(done):
    """Whether a number was found wrong. Any other exception proves nothing."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", done.stdout)
    wrong_number = re.search(r"(?m)Cell outputs differ|^AssertionError\b", report)
    return done.returncode == 1 and wrong_number is not None


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_notices_wrong_numbers(name, faulty):
    done = nbval(ROOT / "chapters" / name, faulty)
    assert noticed(done), done.stdout


def test_the_fault_reaches_each_way_into_the_package(faulty):
    code = """import qmimo as qm
adc, link = qm.Quantizer.uniform(1, 2.0), qm.Link(transmit=1, receive=1, noise_var=1)
print(link.detect([[1.0]], [0.5]).mean[0], qm.bpsk().denoise(0.5, 1.0)[0])
print(adc.slopes(1.0, 0.0, 1.0)[0], qm.antenna_map(0.5, 1.0, 0.1), qm.symbol_map(1.0))
"""
    right, wrong = (
        subprocess.check_output([sys.executable, "-c", code], cwd=folder).split()
        for folder in (ROOT, faulty)
    )
    ratios = [float(w) / float(r) for r, w in zip(right, wrong, strict=True)]
    assert ratios == pytest.approx([0.97] * 5)


def test_only_the_fault_makes_nbval_fail(tmp_path, faulty):
    path = write_notebook(
        tmp_path / "sample.ipynb",
        "import qmimo as qm",
        "qm.fixed_points(1.0, 0.1, bits=2); _ = qm.state_evolution(1.0, 0.1)",
        "_ = qm.detect([[1.0]], [0.5], quantizer=None, noise_var=1.0, history=True)",
        "print(f'{qm.max_load(bits=2):.2f}'); display('between'); print('after')",
    )
    refresh.refresh(path)
    assert nbval(path, ROOT).returncode == 0
    done = nbval(path, faulty)
    assert noticed(done) and "3 passed" in done.stdout, done.stdout


def test_a_run_that_passes_leaves_what_the_build_would_make(tmp_path):
    def outputs(folder):
        notebook = cache.with_page_outputs(path, tmp_path / folder, cache.fingerprint())
        shown = json.dumps([cell.outputs for cell in kernels.code_cells(notebook)])
        # A figure's name is random, in its packed frames too. No page shows a count.
        return re.sub(r'f[0-9a-f]{6}|(?<=text/plain\\">)[^<]+|_count": \d', "", shown)

    def filled():
        done = nbval(path, ROOT, f"--fill={tmp_path / 'filled'}")
        entry = cache.Entry(path, tmp_path / "filled", cache.fingerprint())
        return done, entry.load() is not None

    (tmp_path / "data").write_text("1")
    path = write_notebook(
        tmp_path / "sample.ipynb",
        FIGURE,
        f"print(1); {TABLE}\nprint(2)",
        "from qmimo.figures import practice\n"
        "practice.number('Checkpoint 1.1', '$x$?', right=1, reply='Yes.', "
        "slips=[(2, 'No.')])",
        "from IPython.display import HTML; HTML(open('da' + 'ta').read())",
    )
    refresh.refresh(path)
    done, is_stored = filled()
    assert done.returncode == 0 and is_stored, done.stdout
    assert outputs("filled") == outputs("built") and "live-figure" in outputs("built")

    (tmp_path / "data").write_text("2")  # which shows only in the notebook's own HTML
    done, is_stored = filled()
    assert noticed(done) and not is_stored
