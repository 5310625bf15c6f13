"""Install what is missing into .venv, and open the book's notebooks in JupyterLab.

Run it as: python start.py. Further arguments go to JupyterLab.
"""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def main() -> None:
    # The pinned NumPy and h5py have no wheels for later versions.
    if not (3, 11) <= sys.version_info < (3, 15):
        sys.exit(f"Run this with Python 3.11 to 3.14, not {sys.version.split()[0]}.")
    if not (ROOT / "requirements.txt").exists():
        sys.exit("Unpack the whole of students.zip, and run the start.py in there.")

    # An older Python cannot import this.
    from tools.environment import hand_over, prepare

    try:
        python = prepare(ROOT, ["requirements.txt"])
    except KeyboardInterrupt:
        sys.exit("\nInterrupted. The next run will redo an unfinished install.")
    os.chdir(ROOT)
    first_page = "--LabApp.default_url=/lab/tree/chapters/index.ipynb"
    hand_over(python, ["jupyterlab", first_page, *sys.argv[1:]])


if __name__ == "__main__":
    main()
