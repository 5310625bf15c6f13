"""The time to build the book, from nothing and again, and the weight of its pages."""

import shutil
import subprocess
import sys
import time

from tools import ROOT

from ._measure import heading, row


def timed_build() -> float:
    start = time.monotonic()
    subprocess.run([sys.executable, "-m", "tools.book.build"], cwd=ROOT, check=True)
    return time.monotonic() - start


def main() -> None:
    shutil.rmtree(ROOT / "_build" / "cache", ignore_errors=True)
    first, again = timed_build(), timed_build()
    heading("what", "measured")
    row("build from nothing", f"{first:.0f} s")
    row("build with no code changed", f"{again:.0f} s")
    patterns = {"page": "_build/html/chapters/*.html", "notebook": "chapters/*.ipynb"}
    for name, pattern in patterns.items():
        size = max(path.stat().st_size for path in ROOT.glob(pattern))
        row(f"heaviest {name}", f"{size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
