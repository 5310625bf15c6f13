"""The build, its cache and `refresh`, tried on small books of their own."""

import asyncio
import os
import py_compile
import shutil

import h5py
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from sample_book import call, make_book, write_notebook, write_sample

from tools.book import cache, kernels, refresh, reuse


def test_a_failing_cell_fails_the_build(tmp_path):
    root = make_book(tmp_path)
    write_notebook(root / "chapters" / "one.ipynb", "1 / 0")
    done = call("tools.book.build", "build", root)
    assert done.returncode != 0
    assert "one.ipynb failed" in done.stderr and "ZeroDivisionError" in done.stderr


def test_a_build_after_edits_equals_one_from_nothing(tmp_path):
    root = make_book(tmp_path)
    html, chapters = root / "_build" / "html", root / "chapters"

    def edit(name, old, new):
        """Keep the file's date, as some ways of copying do."""
        path, text = chapters / name, (chapters / name).read_text()
        assert old in text
        path.write_text(text.replace(old, new))
        os.utime(path, (1e9, 1e9))

    def built():
        done = call("tools.book.build", "build", root)
        assert done.returncode == 0, done.stderr
        return {path: path.read_bytes() for path in cache.files_in(html)}

    def read_at():
        trees = (root / "_build" / reuse.KEPT).rglob("*.doctree")
        return {path.stem: path.stat().st_mtime_ns for path in trees}

    first = built()
    edit("03.md", "# 3. Another", "# 3. Renamed")  # which every sidebar shows
    edit("two.md", "{download}`A file <../_toc.yml>`", "")
    built()
    before = read_at()
    edit("one.ipynb", "A line has one.", "Steepness is in (A.1).")
    edit("04.md", "Rule 04", "Law")  # which the formula sheet repeats
    last = built()
    assert {name for name, t in read_at().items() if t != before[name]} == {"one", "04"}
    shutil.rmtree(root / "_build" / reuse.KEPT)
    fresh = built()
    assert last.keys() == fresh.keys() < first.keys()
    assert [path for path in fresh if last[path] != fresh[path]] == []

    edit("two.md", "## The proof", "## A proof")  # to which an unchanged page links
    for _ in range(2):
        done = call("tools.book.build", "build", root)
        assert done.returncode and "The-proof" in done.stderr


def test_no_page_is_kept_after_another_input_changes(tmp_path):
    seen = [reuse.inputs(tmp_path, None), reuse.inputs(tmp_path, "an address")]
    for name in "_config.yml", "course.yml", "_static/a.css", "assignments/a.ipynb":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("new")
        seen.append(reuse.inputs(tmp_path, None))
    assert len(set(seen)) == len(seen)


def test_cache_runs_again_when_a_module_of_the_author_changes(tmp_path):
    path = write_notebook(tmp_path / "a.ipynb", "import own; print(own.value)")
    for value in "1", "22":
        (tmp_path / "own.py").write_text(f"value = {value}")
        py_compile.compile(tmp_path / "own.py")  # so that no import opens the source
        notebook = cache.with_page_outputs(path, tmp_path / "cache", "")
        assert notebook.cells[1].outputs[0].text == f"{value}\n"


def test_cache_runs_again_only_for_new_code_or_a_new_fingerprint(tmp_path):
    path, code = tmp_path / "a.ipynb", "import uuid; print(uuid.uuid4())"

    def output(fingerprint="old"):
        notebook = cache.with_page_outputs(path, tmp_path / "cache", fingerprint)
        return notebook.cells[1].outputs[0].text

    write_notebook(path, code)
    first = output()
    write_notebook(path, code, text="# New prose")
    assert output() == first
    write_notebook(path, code + " # new code")
    second, third = output(), output("new")
    (tmp_path / "cache" / "a.json").write_text('{"cut off')
    assert len({first, second, third, output("new")}) == 4


@pytest.mark.parametrize(
    "read",
    [
        "qm.load_channel(Path('..', 'site').with_suffix('.h5'), 'H', axes='rx tx')",
        "h5py.File('../site.h5')['H'][()]",
    ],
)
def test_cache_runs_again_when_a_file_that_was_read_changes(read, tmp_path, capsys):
    (tmp_path / "chapters").mkdir()
    path = write_notebook(
        tmp_path / "chapters" / "a.ipynb",
        "import tempfile, h5py, qmimo as qm; from pathlib import Path",
        "own = Path(tempfile.mkdtemp(dir='.'), 'own'); own.touch(); own.read_text();",
        f"print({read})",
    )

    def save(value):
        with h5py.File(tmp_path / "site.h5", "w") as file:
            file["H"] = [[value]]

    def build():
        notebook = cache.with_page_outputs(path, tmp_path / "cache", "")
        return notebook.cells[3].outputs[0].text, "Running" in capsys.readouterr().out

    save(1.0)
    assert build() == ("[[1.]]\n", True)
    next(path.parent.glob("*/own")).unlink()  # what it wrote itself is no input
    assert build() == ("[[1.]]\n", False)
    save(2.0)
    assert build() == ("[[2.]]\n", True)
    (tmp_path / "site.h5").unlink()
    with pytest.raises(kernels.NotebookError, match="FileNotFoundError"):
        build()


def test_fingerprint_follows_every_file_and_version(tmp_path, monkeypatch):
    package = tmp_path / "package"
    (package / "__pycache__").mkdir(parents=True)
    seen = [cache.fingerprint(package)]
    (package / "__pycache__" / "a.pyc").write_text("compiled")
    assert cache.fingerprint(package) == seen[0]
    for name, text in [("a.py", "1"), ("a.py", "2"), ("style.css", "2")]:
        (package / name).write_text(text)
        seen.append(cache.fingerprint(package))
    metadata = tmp_path / "other-1.dist-info" / "METADATA"
    metadata.parent.mkdir()
    monkeypatch.setattr("site.getsitepackages", lambda: [str(tmp_path)])
    for version in (1, 2):
        metadata.write_text(f"Name: other\nVersion: {version}\n")
        seen.append(cache.fingerprint(package))
    assert len(set(seen)) == len(seen)


def test_refresh_is_repeatable_and_folds_by_tag(tmp_path):
    path = write_sample(tmp_path / "a.ipynb")
    refresh.refresh(path)
    first = path.read_bytes()
    refresh.refresh(path)
    assert path.read_bytes() == first
    figure, _, solution = kernels.code_cells(kernels.read(path))
    assert set(figure.outputs[0].data) == {"image/png", "text/plain"}
    assert figure.metadata.jupyter == {"source_hidden": True}
    assert solution.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}


def test_refresh_merges_adjacent_prints_and_no_others(tmp_path):
    code = "print(1, flush=True); print(2, flush=True); display(3); print(4)"
    path = write_notebook(tmp_path / "a.ipynb", code)
    refresh.refresh(path)
    outputs = kernels.read(path).cells[1].outputs
    assert [output.get("text") for output in outputs] == ["1\n2\n", None, "4\n"]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("assert 1 == 2", "AssertionError"),
        ("import numpy; numpy.log(0.0)", "wrote to stderr"),
        ("import os; os._exit(1)", "Kernel died"),
    ],
)
def test_a_notebook_that_fails_is_left_as_it_was(tmp_path, code, cause):
    path = write_notebook(tmp_path / "a.ipynb", "print(1)", code)
    before = path.read_bytes()
    (failure,) = kernels.for_each(refresh.refresh, [path])
    assert "a.ipynb" in failure and cause in failure
    assert path.read_bytes() == before


def test_an_edit_during_refresh_is_kept(tmp_path):
    path = write_notebook(tmp_path / "a.ipynb", "open('a.ipynb', 'w').write('edit')")
    (failure,) = kernels.for_each(refresh.refresh, [path])
    assert "edited while it ran" in failure
    assert path.read_text() == "edit"


def test_a_damaged_notebook_is_named(tmp_path):
    (tmp_path / "a.ipynb").write_text("<<<<<<< a conflict")
    (failure,) = kernels.for_each(refresh.refresh, [tmp_path / "a.ipynb"])
    assert failure.startswith("a.ipynb failed. It is not a readable notebook")


def test_refresh_selects_by_prefix(tmp_path):
    paths = [write_notebook(tmp_path / f"{n}.ipynb") for n in ("01-a", "10-b", "11-c")]
    assert refresh.select(tmp_path, []) == paths
    assert refresh.select(tmp_path, ["1"]) == paths[1:]
    assert refresh.select(tmp_path, ["chapters/01-a.ipynb", "11"]) == paths[::2]
    with pytest.raises(SystemExit, match="starts with '02'"):
        refresh.select(tmp_path, ["01", "02"])


def test_running_a_notebook_closes_its_event_loop(tmp_path, monkeypatch):
    loops = []
    monkeypatch.setattr(
        kernels, "_refuse_stderr", lambda **_: loops.append(asyncio.get_running_loop())
    )
    notebook = new_notebook(cells=[new_code_cell("1")])
    kernels.for_each(lambda path: kernels.execute(notebook, path, "still"), [tmp_path])
    assert [loop.is_closed() for loop in loops] == [True]
