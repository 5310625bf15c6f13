"""What can be known of Windows and macOS on any system."""

import importlib.metadata
import ntpath
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tools import ROOT, environment
from tools.book import chromium

TEN_KERNELS = """
import pathlib, resource, nbformat.v4 as v4
from tools import machine
from tools.book import kernels

hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard))
machine.cores = lambda: 10
wait_for_all = '''import os, time
open(str(os.getpid()), "w").close()
while len(os.listdir()) < 10: time.sleep(0.1)'''
notebook = v4.new_notebook(cells=[v4.new_code_cell(wait_for_all)])
kernels.CELL_TIMEOUT = 120
job = lambda folder: kernels.execute(notebook, folder, "still")
assert not kernels.for_each(job, [pathlib.Path(folder)] * 10)
"""
SYSTEMS = [
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-manylinux_2_28",
]


def python(*arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_windows_and_macos_add_no_error_of_types(tmp_path):
    """Without the libraries mypy takes a sixth of the time, and errs alike on all."""
    planted = tmp_path / "planted.py"
    planted.write_text("from os import sched_getaffinity\n")
    mypy = ["-m", "mypy", "--no-site-packages", f"--cache-dir={tmp_path}"]
    mypy += ["--no-error-summary", "qmimo", "tools", "benchmarks", "run.py", planted]
    linux, *others = (
        set(python(*mypy, f"--platform={system}").stdout.splitlines())
        for system in ("linux", "win32", "darwin")
    )
    for errors in others:
        added = sorted(errors - linux)
        assert len(added) == 1 and "planted.py:1" in added[0], "\n".join(added)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_ten_kernels_run_at_once_from_the_open_files_of_macos(tmp_path):
    done = python("-c", f"folder = {str(tmp_path)!r}{TEN_KERNELS}")
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.iterdir())) == 10


@pytest.mark.parametrize(
    ("system", "version"),
    [(system, version) for system in SYSTEMS for version in ("3.11", "3.14")]
    + [("aarch64-pc-windows-msvc", version) for version in ("3.12", "3.14")],
)
def test_the_pins_install_without_a_compiler(system, version, tmp_path):
    """By uv, as pip would follow the markers of this system and not of that one."""
    pins = (ROOT / "requirements.txt").read_text().replace("-e .\n", "")
    (tmp_path / "pins.txt").write_text(pins)
    done = python(
        *("-m", "uv", "pip", "compile", tmp_path / "pins.txt", "requirements-dev.txt"),
        *("--only-binary=:all:", "--python", sys.executable),
        *(f"--python-platform={system}", f"--python-version={version}"),
    )
    assert done.returncode == 0, done.stderr


def test_no_installed_path_is_longer_than_the_install_allows_for():
    longest = max(
        len(ntpath.normpath(rf"\.venv\Lib\site-packages\{line.partition(',')[0]}"))
        for package in importlib.metadata.distributions()
        for line in (package.read_text("RECORD") or "").splitlines()
        if ".pyc," not in line  # pip goes on without those
    )
    assert longest <= environment.DEEPEST


def failed_install(root, system, monkeypatch):
    """Return the message on that system, where making .venv fails."""
    stand_in = SimpleNamespace(platform=system, executable="python")
    monkeypatch.setattr(environment, "sys", stand_in)
    monkeypatch.setattr(subprocess, "call", lambda *_, **__: 1)
    with pytest.raises(SystemExit) as refusal:
        environment.prepare(root, [])
    return str(refusal.value)


@pytest.mark.parametrize("system", ["linux", "win32", "darwin"])
def test_only_linux_gets_the_advice_for_debian(system, tmp_path, monkeypatch):
    message = failed_install(tmp_path, system, monkeypatch)
    assert "Could not make" in message
    assert ("Debian" in message) == (system == "linux")


@pytest.mark.parametrize(("length", "refused"), [(97, False), (98, True)])
def test_windows_refuses_a_deep_folder_at_once(length, refused, tmp_path, monkeypatch):
    def touch(path, real=Path.touch):
        if length + len(str(path)) - len(str(tmp_path)) > 259:
            raise FileNotFoundError
        real(path)

    monkeypatch.setattr(Path, "touch", touch)
    message = failed_install(tmp_path, "win32", monkeypatch)
    assert ("at most 97 characters" in message) == refused
    assert [path.name for path in (tmp_path / "_build").iterdir()] == ["install.lock"]


def test_edge_serves_where_it_is_the_only_browser(monkeypatch):
    edge = r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe"
    monkeypatch.setenv("ProgramFiles(x86)", r"C:\Program Files (x86)")
    monkeypatch.setattr(chromium, "os", SimpleNamespace(path=ntpath, environ={}))
    monkeypatch.setattr(chromium.shutil, "which", {edge: edge}.get)
    assert chromium.find() == edge


def test_a_test_that_needs_no_browser_needs_no_playwright():
    code = "import sys, pytest; sys.modules['playwright'] = None; pytest.console_main()"
    done = python("-c", code, "-q", "tests/commands/test_machine.py")
    assert " passed" in done.stdout, done.stderr
