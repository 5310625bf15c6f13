"""The students' edition: one archive, which is also the layout of their repository."""

import re
from pathlib import Path

from tools import ROOT
from tools.book.students import wheel

HERE = Path(__file__).parent
JUPYTER = ["ipykernel", "ipython", "jupyter-client", "jupyterlab", "nbconvert"]
# What start.py imports.
TOOLS = ["tools/__init__.py", "tools/environment.py", "tools/lock.py"]


def pack(build: Path, course: str, target: Path) -> Path:
    """Pack the site in the folder `build`, for the course of that name, if any."""
    html = build / "html"
    files = {
        "README.md": readme(course).encode(),
        "start.py": (HERE / "start.py").read_bytes(),
        "requirements.txt": requirements().encode(),
        "runtime.txt": b"python-3.12\n",  # for Binder, whose default may be too old
        ".gitignore": b".venv/\n_build/\n__pycache__/\n.ipynb_checkpoints/\n",
        ".nojekyll": b"",  # or GitHub Pages leaves out _static
    }
    files |= {name: (ROOT / name).read_bytes() for name in TOOLS}
    for path in sorted(html.rglob("*")):
        if path.is_file():
            name = path.relative_to(html).as_posix()
            files[f"book/{name}"] = path.read_bytes()
            if name.startswith("_sources/") and path.suffix in (".ipynb", ".md"):
                files[name.removeprefix("_sources/")] = files[f"book/{name}"]
            elif name.startswith("_downloads/") and path.suffix == ".ipynb":
                files[f"handouts/{path.name}"] = files[f"book/{name}"]
    return wheel.write_zip(target, files)


def readme(course: str) -> str:
    text = (HERE / "README.md").read_text(encoding="utf-8")
    if not course:
        return text
    # Only in a code span do signs mean nothing to every viewer of Markdown and TeX.
    if re.search(r"[\\`*_~$<>#\[\]]|&\S", course):
        ticks = "`" * (course.count("`") + 1)
        course = f"{ticks} {course} {ticks}"
    schedule = (
        "**The schedule** is in [book/chapters/course.html](book/chapters/course.html)."
    )
    return f"# {course}\n\n{schedule}\n\n#{text}"


def requirements() -> str:
    """Return the wheel, and the book's pins of JupyterLab and of what qmimo needs."""
    needs = wheel.settings()["project"]["dependencies"]
    names = [re.split(r"[^\w.-]", need)[0] for need in needs] + JUPYTER
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    pins = [line for line in lines if line.partition("==")[0] in names]
    # By the leading dot, Binder knows to fetch the repository before it installs.
    return "".join(f"{line}\n" for line in [f"./book/{wheel.NAME}", *pins])
