"""Let Sphinx read and write only the pages that changed since the last good build.

The pages are kept as Sphinx wrote them, and every build finishes all of them anew in
an empty folder. Any change but to a page itself discards all that was kept.
"""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from tools import ROOT
from tools.book.cache import PACKAGE, contents, digest, files_in, fingerprint

KEPT = "cache/sphinx"  # in _build


def inputs(root: Path, options: object) -> str:
    """Hash what any page may depend on, apart from the pages."""
    files = [*root.glob("*.yml"), ROOT / "pyproject.toml", ROOT / "README.md"]
    for folder in ROOT / "tools", root / "_static", root / "assignments":
        files += files_in(folder)
    return digest([fingerprint(), str(root), repr(options), contents(files)])


def handouts(root: Path) -> str:
    return digest(contents(files_in(root / "_build" / "handouts")))


def has_kept(build: Path, key: list[str]) -> bool:
    stamp = build / KEPT / "key"
    return stamp.is_file() and stamp.read_text() == json.dumps(key)


def start(build: Path, key: list[str]) -> None:
    """Empty the pages' folder, and put back what was kept under `key`, if anything."""
    is_kept = has_kept(build, key)
    (build / KEPT / "key").unlink(missing_ok=True)  # after a failure, warn again
    for name in ["html"] if is_kept else ["html", KEPT, "jupyter_execute"]:
        shutil.rmtree(build / name, ignore_errors=True)
    if is_kept:
        # With today's date, or Sphinx would take a page for older than its source.
        shutil.copytree(
            build / KEPT / "html", build / "html", copy_function=shutil.copyfile
        )


def succeed(build: Path, key: list[str]) -> None:
    (build / KEPT / "key").write_text(json.dumps(key))


def pages_to_read(env: BuildEnvironment, notebooks: Mapping[str, object]) -> list[str]:
    """Judge by content, as dates can lie. `notebooks` has the outputs, by page."""
    before = vars(env).get("book_sources", {})
    now = vars(env)["book_sources"] = {
        name: digest([contents([Path(env.doc2path(name))]), notebooks.get(name)])
        for name in env.found_docs
    }

    def takes_a_file(name: str) -> bool:
        files = (Path(env.srcdir, file) for file in env.dependencies.get(name, ()))
        return not all(file.resolve().is_relative_to(PACKAGE) for file in files)

    return [name for name in now if now[name] != before.get(name) or takes_a_file(name)]


def setup(app: Sphinx) -> None:
    app.connect("env-updated", _pages_to_write)
    app.connect("build-finished", _keep, priority=0)  # before anything edits them


def _pages_to_write(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """All, if a title or a link's target changed: other pages may show or need it."""
    anchors = {
        name: {slug: to[1:] for slug, to in metadata.get("myst_slugs", {}).items()}
        for name, metadata in env.metadata.items()
    }
    shared = [
        {name: toc.pformat() for name, toc in env.tocs.items()},
        {name: title.pformat() for name, title in env.titles.items()},
        sorted(
            list(map(str, target))
            for domain in env.domains.values()
            for target in domain.get_objects()
        ),
        {name: slugs for name, slugs in anchors.items() if slugs},
    ]
    before, now = vars(env).get("book_shared"), digest(shared)
    vars(env)["book_shared"] = now
    # With no page to write, Sphinx would not copy the static files.
    return [env.config.root_doc] if now == before else sorted(env.found_docs)


def _keep(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    html = Path(app.outdir)
    pages = [html / f"{name}.html" for name in app.env.found_docs]
    for path in [*pages, *files_in(html / "_sources")]:
        kept = html.parent / KEPT / "html" / path.relative_to(html)
        kept.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, kept)
