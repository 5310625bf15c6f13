"""Build the book into _build/html, with warnings as errors."""

import shutil
import subprocess
import sys
from pathlib import Path

from jupyter_book.sphinx import build_sphinx

from tools import ROOT
from tools.book.course import schedule
from tools.book.course.site import table_of_contents
from tools.book.students.addresses import NOWHERE, Addresses, from_command_line


def build(root: Path = ROOT, addresses: Addresses = NOWHERE) -> Path:
    """Build the book whose _config.yml is in `root`, and return the pages' folder."""
    if any(root.glob("assignments/*.ipynb")):
        handouts = [sys.executable, "-m", "tools.course", "handouts"]
        if subprocess.call(handouts, cwd=root):
            raise SystemExit("The handouts, which the book links to, failed.")
    course = schedule.read(root)

    # Only running the notebooks is slow, and the cache spares that. Writing every
    # page anew leaves nothing behind of a page, figure or download that has gone.
    for name in ("html", ".doctrees", "jupyter_execute"):
        shutil.rmtree(root / "_build" / name, ignore_errors=True)
    html = root / "_build" / "html"
    print("Building the book.", flush=True)
    failed = build_sphinx(
        root,
        html,
        noconfig=True,
        path_config=root / "_config.yml",
        confoverrides={
            "external_toc_path": table_of_contents(root, course).as_posix(),
            "latex_individualpages": False,
            "addresses": addresses,
            "course": course,
        },
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    if failed:
        raise SystemExit("The build failed, for the reasons above. A warning counts.")
    return html


def main() -> None:
    addresses = from_command_line("python run.py book", __doc__)
    print(f"The book is built. Open {build(ROOT, addresses) / 'index.html'}")


if __name__ == "__main__":
    main()
