"""Usage: python run.py COMMAND

  book                   build the book into _build/html
  lab                    open the chapters in JupyterLab
  test [STEP ...]        run every check, or some, such as: test lint types
  refresh [PREFIX ...]   store the outputs of the chapters anew, such as: refresh 05
  pdf                    print the book to one PDF
  slides                 write a deck for each chapter to _build/slides
  handouts               write the students' notebooks to _build/handouts
  students               pack all that students need into _build/students.zip
  grade PATH             grade a platform's export, a folder of such exports,
                         or a folder of students' folders, into _build
  exam --roster FILE --seed N
                         write a printable exam for each student, and its key

The first run makes .venv and installs what is needed. See docs/commands.md.
"""

import os
import sys
from contextlib import nullcontext
from pathlib import Path

ROOT = Path(__file__).resolve().parent
COMMANDS = {
    "book": ["tools.book.build"],
    "lab": ["jupyterlab", str(ROOT / "chapters")],
    "test": ["tools.check"],
    "refresh": ["tools.book.refresh"],
    "pdf": ["tools.book.pdf"],
    "slides": ["tools.book.slides"],
    "handouts": ["tools.course", "handouts"],
    "students": ["tools.book.students"],
    "grade": ["tools.course", "grade"],
    "exam": ["tools.course.exam"],
}
# These write the pages or the handouts, or read them, so they take turns.
BUILDS = ("book", "pdf", "slides", "test", "handouts", "students")


def main(command: str = "--help", *arguments: str) -> None:
    if command in ("-h", "--help"):
        print(__doc__)
        return
    if command not in COMMANDS:
        sys.exit(f"There is no command {command!r}.\n\n{__doc__}")
    # The pinned NumPy and h5py have no wheels for later versions.
    if not (3, 11) <= sys.version_info < (3, 15):
        sys.exit(f"Run this with Python 3.11 to 3.14, not {sys.version.split()[0]}.")

    # An older Python cannot import these.
    from tools.environment import hand_over, prepare
    from tools.lock import turn

    extra = ["requirements-dev.txt"] if command in ("test", "pdf") else []
    try:
        with turn(ROOT, "build") if command in BUILDS else nullcontext(()) as lock:
            python = prepare(ROOT, ["requirements.txt", *extra])
            os.environ["PYTHONPATH"] = str(ROOT)
            hand_over(python, [*COMMANDS[command], *arguments], lock)
    except KeyboardInterrupt:
        sys.exit("\nInterrupted. The next run will redo an unfinished install.")


if __name__ == "__main__":
    main(*sys.argv[1:])
