"""Note the files that a kernel reads. The kernel runs this source: no `tools` in it."""

import json
import os
import stat
import sys
from typing import Any


def stamp(path: str) -> list[int] | None:
    """Return what changes with a file, at no cost for a large one; None if no file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    times = [status.st_mtime_ns, status.st_ctime_ns]
    return [status.st_size, *times] if stat.S_ISREG(status.st_mode) else None


def watch(log: str, package: str) -> None:
    """Write a line to `log` for each file that is read before it is written."""
    # The cache's fingerprint covers what is installed, and the rest is not data.
    folders = [package, sys.prefix, sys.base_prefix, "/proc", "/sys"]
    ignored = tuple(os.path.join(folder, "") for folder in folders)
    seen = {log}

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int):
            return
        path = os.path.abspath(os.fsdecode(arguments[0]))
        folder, name = os.path.split(path)
        if name.endswith(".pyc"):  # an import may not open the module's source at all
            path = os.path.join(os.path.dirname(folder), f"{name.split('.')[0]}.py")
        if path in seen or path.startswith(ignored):
            return
        seen.add(path)
        if not arguments[2] & os.O_CREAT:
            with open(log, "a") as file:
                print(json.dumps([path, stamp(path)]), file=file)

    sys.addaudithook(note)
