"""Build the book into _build/html, with warnings as errors."""

import gc
import subprocess
import sys
from pathlib import Path

from jupyter_book.sphinx import build_sphinx

from tools import ROOT
from tools.book import reuse
from tools.book.course import schedule
from tools.book.course.site import table_of_contents
from tools.book.students.addresses import NOWHERE, Addresses, from_command_line


def build(root: Path = ROOT, addresses: Addresses = NOWHERE) -> Path:
    """Build the book whose _config.yml is in `root`, and return the pages' folder."""
    # Pages are trees of many small objects, which the collector would walk over often.
    gc.set_threshold(200_000)
    folder, inputs = root / "_build", reuse.inputs(root, addresses)
    is_kept = reuse.has_kept(folder, [inputs, reuse.handouts(root)])
    if not is_kept and any(root.glob("assignments/*.ipynb")):
        handouts = [sys.executable, "-m", "tools.course", "handouts"]
        if subprocess.call(handouts, cwd=root):
            raise SystemExit("The handouts, which the book links to, failed.")
    key = [inputs, reuse.handouts(root)]
    course = schedule.read(root)

    reuse.start(folder, key)
    html = folder / "html"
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
        doctreedir=folder / reuse.KEPT / "doctrees",
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    if failed:
        raise SystemExit("The build failed, for the reasons above. A warning counts.")
    reuse.succeed(folder, key)
    return html


def main() -> None:
    addresses = from_command_line("python run.py book", __doc__)
    print(f"The book is built. Open {build(ROOT, addresses) / 'index.html'}")


if __name__ == "__main__":
    main()
