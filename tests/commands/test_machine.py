"""The helpers that the book's build and the grader share."""

import subprocess
import sys
from pathlib import Path

import pytest

from tools import ROOT, files, machine


@pytest.mark.parametrize(("refusals", "left"), [(3, b"new"), (99, b"old")])
def test_a_file_that_another_program_holds(refusals, left, tmp_path, monkeypatch):
    path, pauses = tmp_path / "marks.csv", []
    path.write_bytes(b"old")

    def replace(draft, target, real=Path.replace):
        if len(pauses) < refusals:
            raise PermissionError(13, "Access is denied")
        return real(draft, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files.time, "sleep", pauses.append)
    if left == b"old":
        with pytest.raises(PermissionError):
            files.write_whole(path, b"new")
    else:
        files.write_whole(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [left]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_a_pool_of_kernels_may_open_more_files_than_macos_allows():
    code = """
import os, resource, tools.machine
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 1000))
tools.machine.kernel_pool()
print(len([os.open(os.devnull, os.O_RDONLY) for _ in range(900)]))
"""
    assert int(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)) == 900


def test_what_is_installed_does_not_depend_on_what_was_imported(tmp_path, monkeypatch):
    before = machine.installed()
    assert f"pytest {pytest.__version__}" in before
    (tmp_path / "vendored-1.dist-info").mkdir()
    (tmp_path / "vendored-1.dist-info/METADATA").write_text(
        "Name: vendored\nVersion: 1"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert machine.installed() == before
