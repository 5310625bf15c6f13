"""run.py and its environment, in a stand-in project that has nothing to download."""

import errno
import importlib.util
import json
import runpy
import shutil
import subprocess
import sys
import sysconfig
import venv
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

from tools import ROOT, check, lock

ECHO = """import json, os, sys
print(json.dumps([sys.prefix, os.getcwd(), sys.argv[1:]]))
sys.exit(3)"""


@pytest.fixture
def project(tmp_path):
    root = tmp_path / "my book"
    (root / "tools").mkdir(parents=True)
    for name in (
        "run.py",
        "tools/__init__.py",
        "tools/environment.py",
        "tools/lock.py",
    ):
        shutil.copy(ROOT / name, root / name)
    (root / "tools" / "course.py").write_text(ECHO)
    (root / "requirements.txt").write_text("--no-index\npip\n")
    return root


@pytest.fixture
def ready(project):
    """With a .venv that borrows this Python's pip, as installing one takes seconds."""
    venv.create(project / ".venv", symlinks=sys.platform != "win32")
    (packages,) = project.glob(".venv/[Ll]ib/**/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))


def run(root, *arguments):
    command = [sys.executable, root / "run.py", *arguments]
    return subprocess.run(command, cwd=root.parent, capture_output=True, text=True)


def work_done(root):
    """Run a command, and return whether it made .venv and whether it installed."""
    done = run(root, "handouts")
    assert done.returncode == 3, done.stderr
    return "Making .venv" in done.stdout, "Installing" in done.stdout


def test_command_runs_in_the_venv_and_in_the_callers_folder(project):
    (project.parent / "json.py").write_text("raise SystemExit('a student wrote this')")
    done = run(project, "grade", "week 1", "--timeout", "5")
    assert done.returncode == 3, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == [
        str(project / ".venv"),
        str(project.parent),
        ["grade", "week 1", "--timeout", "5"],
    ]
    assert work_done(project) == (False, False)

    (project / "requirements.txt").write_text("--no-index\npip>1\n")
    assert work_done(project) == (False, True)
    (project / ".venv" / "installed.json").unlink()  # as if the reader had made it
    assert work_done(project) == (False, True)


def test_an_unfinished_moved_or_broken_venv_is_made_again(project):
    (project / "requirements.txt").write_text("--no-index\n./absent\n")
    done = run(project, "handouts")
    assert done.returncode == 1 and "The install failed" in done.stderr
    (project / "requirements.txt").write_text("--no-index\npip\n")
    (project / ".venv" / "half-written").touch()
    assert work_done(project) == (True, True)
    assert not (project / ".venv" / "half-written").exists()

    project = project.rename(project.with_name("moved"))
    assert work_done(project) == (True, True)

    (pip,) = project.glob(".venv/**/site-packages/pip")
    shutil.rmtree(pip)
    assert work_done(project) == (True, True)


def start(root, *arguments):
    command = [sys.executable, root / "run.py", *arguments]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)


def read_until(process, text):
    assert any(text in line for line in process.stdout), f"it never said {text!r}"


def test_a_second_command_waits_for_the_install(project):
    with start(project, "grade") as first:
        read_until(first, "Making .venv")
        second = run(project, "grade")
        first.communicate()
    assert first.returncode == second.returncode == 3
    assert "Waiting" in second.stdout
    assert "Making" not in second.stdout and "Installing" not in second.stdout


def test_builds_take_turns_and_other_commands_do_not_wait(project, ready):
    (project / "tools" / "book").mkdir()
    build = "print('building', flush=True); input(); open(__file__ + '.done', 'w')"
    (project / "tools" / "book" / "build.py").write_text(build)
    with start(project, "book") as first:
        read_until(first, "building")
        assert "Waiting" not in run(project, "grade").stdout
        with start(project, "book") as second:
            waited = second.stdout.readline()
            print(file=first.stdin, flush=True)
            read_until(second, "building")
            assert (project / "tools" / "book" / "build.py.done").exists()
            second.communicate("\n")
    assert "Waiting" in waited and second.returncode == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal")
def test_a_signal_to_stop_reaches_the_command(project, ready):
    (project / "tools" / "course.py").write_text(
        "import signal, sys\n"
        "signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))\n"
        "print('grading', flush=True); input()"
    )
    with start(project, "grade") as process:
        read_until(process, "grading")
        process.terminate()
        assert process.wait(60) == 7


def test_a_wheel_is_taken_before_a_newer_source(project):
    with ZipFile(project / "needed-1-py3-none-any.whl", "w") as wheel:
        about = "Metadata-Version: 2.1\nName: needed\nVersion: 1\n"
        wheel.writestr("needed-1.dist-info/METADATA", about)
        wheel.writestr("needed-1.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        wheel.writestr("needed-1.dist-info/RECORD", "")
    (project / "needed-2.tar.gz").write_text("This cannot be built here.")
    (project / "requirements.txt").write_text("--no-index\n--find-links .\nneeded\n")
    assert work_done(project) == (True, True)


def test_a_kill_leaves_no_lock(project, ready):
    code = (
        "import pathlib, tools.lock\n"
        "with tools.lock.turn(pathlib.Path(), 'install'): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=project, **pipes) as holder:
        holder.stdout.readline()
        with start(project, "grade") as second:
            waited = second.stdout.readline()
            holder.kill()
            second.communicate()
    assert "Waiting" in waited and second.returncode == 3


@pytest.mark.parametrize(("code", "tries"), [(errno.EACCES, 3), (errno.EINVAL, 1)])
def test_windows_waits_only_for_a_lock_that_is_held(code, tries, tmp_path, monkeypatch):
    calls = []

    def locking(*arguments):
        calls.append(arguments)
        if len(calls) < 3:
            raise OSError(code, "not locked")

    msvcrt = SimpleNamespace(locking=locking, LK_NBLCK=2)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setattr(lock, "sys", SimpleNamespace(platform="win32"))
    with lock.turn(tmp_path, "build") as descriptors:
        assert len(calls) == tries
        assert not descriptors  # subprocess refuses pass_fds there


def test_help_and_a_wrong_command_install_nothing(project):
    assert "refresh" in run(project).stdout
    done = run(project, "boook")
    assert done.returncode == 1 and "no command 'boook'" in done.stderr
    assert not (project / ".venv").exists()


def test_every_command_is_in_the_help_and_has_its_module():
    entry = runpy.run_path(str(ROOT / "run.py"))
    for command, (module, *_) in entry["COMMANDS"].items():
        assert f"\n  {command} " in entry["__doc__"]
        assert importlib.util.find_spec(module), module


def test_one_failing_step_fails_the_check_and_stops_no_other(capfd):
    assert not check.run({"bad": ["no_such_module"], "good": ["platform"]})
    *_, bad, good = capfd.readouterr().out.splitlines()
    assert bad.split()[:2] == ["bad", "FAILED"]
    assert good.split()[:2] == ["good", "passed"]
    assert check.run({"good": ["platform"]})


def test_a_step_that_runs_alongside_is_shown_and_can_fail(capfd):
    assert not check.run({"types": ["no_such_module"], "good": ["platform"]})
    printed = capfd.readouterr().out
    assert "No module named no_such_module" in printed
    assert printed.splitlines()[-2].split()[:2] == ["types", "FAILED"]


def test_quick_needs_no_book_and_the_whole_check_leaves_nothing_out():
    assert list(check.chosen_steps(["quick"])) == ["lint", "format", "types", "package"]
    left_out = {"package", "colab"} if sys.version_info >= (3, 14) else {"package"}
    assert set(check.steps()) - set(check.chosen_steps([])) == left_out
    assert all((ROOT / path).exists() for path in check.PACKAGE_TESTS)
    assert all((ROOT / path).exists() for path in check.SLOW_TESTS)
