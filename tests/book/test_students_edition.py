"""The site's downloads and students.zip: of a small book, and of the real one."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
from base64 import b64decode, b64encode
from urllib.parse import unquote
from zipfile import ZipFile

import nbformat
from sample_book import make_book

from tests.course.test_course_sources import notebook_text, secrets, squeeze
from tools import ROOT
from tools.book import contents
from tools.book.course import material, schedule
from tools.book.slides import marks
from tools.book.students import archive, notebooks, wheel
from tools.course.source import load_assignments

SITE = "https://book.example/mimo/"
BUILD = """
import pathlib, sys
from tools.book import build
from tools.book.students.addresses import checked
build.build(pathlib.Path(sys.argv[1]), checked(*sys.argv[2:]))
"""


def unpacked(path):
    with ZipFile(path) as file:
        return {name: file.read(name) for name in file.namelist()}


def test_a_small_book_with_and_without_addresses(tmp_path):
    root = make_book(tmp_path / "a book")

    def edition(*where):
        command = [sys.executable, "-c", BUILD, root, *where]
        subprocess.run(command, cwd=ROOT, check=True)
        return unpacked(archive.pack(root / "_build", "", tmp_path / "a.zip"))

    files = edition(SITE, "uni/students")
    page, notebook = (
        files["book/chapters/one.html"].decode(),
        files["chapters/one.ipynb"],
    )
    for button in (
        "github/uni/students/blob/main/",
        "uni/students/main?urlpath=lab/tree/",
    ):
        assert f'{button}chapters/one.ipynb"' in page
    assert b"mybinder" not in files["book/chapters/two.html"]  # it is no notebook
    assert f'href="../{wheel.NAME}"' in page and f"book/{wheel.NAME}" in files
    first, text, *_ = nbformat.reads(notebook.decode(), 4).cells
    assert first.source.endswith(f'install_qmimo("{wheel.NAME}", site="{SITE}")')
    assert f"({SITE}chapters/two.html#the-proof)" in text.source
    # From a file, the download button reads this script.
    script = files["book/_sources/chapters/one.ipynb.js"]
    assert b64decode(script.split(b'"')[1]) == notebook

    files = edition("")
    assert not re.search(rb"mybinder|colab\.research", files["book/chapters/one.html"])
    assert b"(two.md#The-proof)" in files["chapters/one.ipynb"]
    assert "chapters/two.md" in files


def test_downloads_are_the_stored_notebooks_and_their_links_land(book):
    names = [name for _, part in contents.parts(ROOT) for name in part]
    for name in (f"{n}.ipynb" for n in names if (ROOT / f"{n}.ipynb").exists()):
        page = (book / name).with_suffix(".html").read_text(encoding="utf-8")
        assert f'href="../_sources/{name}"' in page
        first, *cells = nbformat.read(book / "_sources" / name, 4).cells
        assert first.source.startswith(notebooks.INSTALL)
        site = re.search(r'site="(.*)"\)$', first.source)[1]
        stored = nbformat.read(ROOT / name, 4)
        marks.remove(stored)
        for cell, original in zip(cells, stored.cells, strict=True):
            if site and cell.cell_type == "markdown":
                assert not re.search(r"\]\([\w-]+\.(ipynb|md)", cell.source)
                link = rf"\]\({re.escape(site)}([^#)]*)#?([^)]*)\)"
                for target, anchor in re.findall(link, cell.source):
                    text = (book / target).read_text(encoding="utf-8")
                    assert not anchor or f'id="{unquote(anchor)}"' in text, name
                for each in cell, original:
                    each.source = re.sub(r"\]\(\S*", "", each.source)
            if original.metadata.get("jupyter"):  # Colab folds it as a form
                assert cell.source.replace("# @title ", "# ", 1) == original.source
                is_solution = "solution" in original.metadata.tags
                assert cell.outputs == ([] if is_solution else original.outputs)
            else:
                assert cell == original


def names_in_use():
    """A lecturer's copy of the repository may have a course, and runs these tests."""
    course = schedule.read(ROOT)
    used = course.handouts if course else material.handouts(ROOT)
    return {handout.name for handout in used}


def test_every_other_notebook_on_the_site_is_a_handout(book):
    handouts = {
        each.name: nbformat.reads(each.handout, 4).cells
        for each in load_assignments(ROOT / "assignments")
        if each.name in names_in_use()
    }
    others = set(book.rglob("*.ipynb")) - set(book.glob("_sources/chapters/*"))
    assert {path.stem for path in others} == set(handouts)
    for path in others:
        first, *cells = nbformat.read(path, 4).cells
        assert first.source.startswith(notebooks.INSTALL)
        assert cells == handouts[path.stem]


def leaks(files):
    """Name the files that hold three lines in a row of a solution, check or rubric."""
    passages = {
        "".join(lines[start : start + 3])
        for assignment in load_assignments(ROOT / "assignments")
        for lines in secrets(assignment)
        for start in range(max(1, len(lines) - 2))
    }
    passages = {passage for passage in passages if len(passage) >= 60}
    found = set()
    for name, data in files.items():
        if data.startswith(b"book.receive(") and name[:-3] in files:
            name, data = name[:-3], b64decode(data.split(b'"')[1])
        text = notebook_text(data) if name.endswith(".ipynb") else data.decode("latin1")
        if name.endswith((".html", ".md", ".py", ".txt")):
            text = data.decode()
        if name.endswith(".html"):
            text = html.unescape(re.sub(r"<[^>]*>", "", text))
        text = squeeze(re.sub(r"[\w+/]{200,}", "", text))  # pictures
        if any(passage in text for passage in passages):
            found.add(name)
    return found


def test_the_edition_holds_no_secret_of_the_real_assignments(book, tmp_path):
    shutil.copytree(book, tmp_path / "html")
    (tmp_path / "grades.csv").write_text("what else a lecturer has in _build")
    files = unpacked(archive.pack(tmp_path, "", tmp_path / "students.zip"))
    assert {name.split("/")[0] for name in files} == {
        *("book", "chapters", "handouts", "tools", "start.py", "README.md"),
        *("requirements.txt", "runtime.txt", ".gitignore", ".nojekyll"),
    }
    assert all(f"handouts/{name}.ipynb" in files for name in names_in_use())
    files |= unpacked(book / wheel.NAME)
    # The sources are planted, to show that the search finds them.
    sources = {p.name: p.read_bytes() for p in ROOT.glob("assignments/*.ipynb")}
    assert leaks(files | sources) == set(sources)


def test_the_edition_holds_nothing_of_the_lecturers_guide(book, tmp_path):
    """It has the whole site: the search index, the previews and the downloads too."""
    guide = (ROOT / "teaching" / "README.md").read_text(encoding="utf-8")
    advice = guide.partition("### Which points")[2].partition("## Grading")[0]
    phrases = [p.strip() for p in re.findall(r"[A-Za-z ,-]{40,}", advice)]
    phrases += [
        "are a warm-up",
        "6 of 24",
        "!-- slide",
    ]  # the last starts a deck's notes
    assert len(phrases) > 20

    files = unpacked(archive.pack(book.parent, "", tmp_path / "students.zip"))
    assert "book/_static/search-index.js" in files
    files["planted"] = b'book.receive("%b")' % b64encode(guide.encode())
    found = set()
    for name, data in files.items():
        if wrapped := re.fullmatch(rb'book\.receive\("([\w+/=]*)"\)', data):
            data = b64decode(wrapped[1])
        if any(phrase.encode() in data for phrase in phrases):
            found.add(name)
    assert found == {"planted"}


def test_a_student_installs_the_wheel_its_needs_and_jupyterlab_only():
    first, *pins = archive.requirements().splitlines()
    assert first == f"./book/{wheel.NAME}"
    names = {pin.split("==")[0] for pin in pins}
    assert {"numpy", "ipywidgets", "jupyterlab", "nbconvert"} <= names
    assert not names & {"qmimo", "jupyter-book", "sphinx", "nbgrader", "pytest"}


def test_start_opens_jupyterlab_in_its_own_folder_and_environment(tmp_path):
    root = tmp_path / "my course"
    with ZipFile(archive.pack(tmp_path, "", tmp_path / "a.zip")) as file:
        file.extractall(root)
    # Nothing to download, and a stand-in that says how it was started.
    (root / "requirements.txt").write_text("--no-index\npip\n")
    (tmp_path / "jupyterlab.py").write_text(
        "import json, os, sys\n"
        "print(json.dumps([sys.prefix, os.getcwd(), sys.argv[-1]]))"
    )
    printed = subprocess.check_output(
        [sys.executable, root / "start.py", "--no-browser"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    started = json.loads(printed.splitlines()[-1])
    assert started == [str(root / ".venv"), str(root), "--no-browser"]
