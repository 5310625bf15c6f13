"""Make, mend and enter `.venv`. This runs before it exists: standard library only."""

import hashlib
import json
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from tools.lock import turn

DEEPEST = 162  # characters that the longest path in .venv adds to the folder's own
_WINDOWS_PATH = 259  # characters, unless long paths are turned on


def prepare(root: Path, requirements: list[str], venv: str = ".venv") -> Path:
    """Return the Python of `root/venv`, with these requirement files installed."""
    job = "install" if venv == ".venv" else f"{Path(venv).name}-install"
    with turn(root, job) as lock:
        return _prepare(root, requirements, venv, lock)


def hand_over(python: Path, module: list[str], lock: Sequence[int] = ()) -> NoReturn:
    """Run a module with its arguments in place of this process, keeping the lock."""
    os.environ["PATH"] = os.pathsep.join([str(python.parent), *os.get_exec_path()])
    os.environ["PYTHONUTF8"] = "1"
    # With -P, nothing is imported from the current folder.
    command = [str(python), "-P", "-m", *module]
    if sys.platform == "win32":  # where exec would return to the prompt at once
        # Ctrl-C reaches the command too, and it is for the command to act on it.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
    for descriptor in lock:
        os.set_inheritable(descriptor, True)
    os.execv(python, command)


def _prepare(root: Path, requirements: list[str], venv: str, lock: list[int]) -> Path:
    folder = root / venv
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / "installed.json"
    installed = _read_stamp(stamp, root)
    if installed is None or not _starts(python):
        if sys.platform == "win32":
            _refuse_a_deep_folder(root)
        print(f"Making {venv}.", flush=True)
        _create(folder, lock)
        installed = {}

    wanted = {
        name: hashlib.sha256((root / name).read_bytes()).hexdigest()
        for name in requirements
    }
    if not wanted.items() <= installed.items():
        print(f"Installing {' and '.join(requirements)} into {venv}.", flush=True)
        # pip cannot tell a half-written package from a whole one, so the stamp
        # stays empty while it works, and an empty stamp means "start again".
        stamp.write_text("")
        pip = [str(python), "-m", "pip", "install", "--disable-pip-version-check"]
        # Or pip would take a newer version that needs a compiler.
        pip += ["--only-binary=:all:", *(f"-r{name}" for name in requirements)]
        if subprocess.call(pip, cwd=root, pass_fds=lock):
            raise SystemExit(
                "The install failed; pip says why above. Run the same command "
                "again to start it afresh."
            )
        stamp.write_text(json.dumps({"root": str(root), "files": installed | wanted}))
    return python


def _read_stamp(stamp: Path, root: Path) -> dict[str, str] | None:
    """Return the hashes of what is installed, or None after an interruption or move."""
    if not stamp.exists():
        return {}  # the reader's own environment: add to it
    try:
        record = json.loads(stamp.read_text())
    except ValueError:
        return None
    return dict(record["files"]) if record["root"] == str(root) else None


def _starts(python: Path) -> bool:
    command = [str(python), "-I", "-c", "import pip._internal.cli.main"]
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def _refuse_a_deep_folder(root: Path) -> None:
    """Try a path as long as pip's longest, on which it would fail after minutes."""
    trial = root / "_build" / ("x" * (DEEPEST - len("/_build/")))
    try:
        trial.touch()
    except OSError:
        raise SystemExit(
            f"The path of {root} is too long for Windows to install there. Move the "
            f"folder to a path of at most {_WINDOWS_PATH - DEEPEST} characters, such "
            r"as C:\book, or turn on long paths in Windows."
        ) from None
    trial.unlink()


def _create(folder: Path, lock: list[int]) -> None:
    command = [sys.executable, "-I", "-m", "venv", "--clear", str(folder)]
    if subprocess.call(command, pass_fds=lock):
        advice = "Close any program that uses it, and deactivate it if it is active."
        if sys.platform == "linux":
            advice = f"On Debian and Ubuntu, install python3-venv. {advice}"
        raise SystemExit(f"Could not make {folder}. {advice}")
