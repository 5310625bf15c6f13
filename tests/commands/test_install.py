"""Install the package as a user would, and use it far from the checkout.

Its dependencies are borrowed from the running Python; pip fetches only setuptools.
"""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tools import ROOT

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
FIGURE = """
import qmimo
from qmimo.figures import Panel, Slider, live
live(lambda ax, slope: ax.plot([0, slope]), Panel(xlim=(0, 1), ylim=(0, 2)),
     alt="A line", slope=Slider("slope", [1, 2]), save="figure.html")
print(qmimo.__file__)
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files(package):
    paths = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(package) for path in paths if path.name[0] != "."}


def wheel(source):
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", source / "dist", source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in ("init", "add .", "commit --no-gpg-sign -m test"):
        run(*git, *command.split(), cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("pack", [wheel, git_url])
def test_installed_package_works(tmp_path, pack):
    source, site = tmp_path / "source", tmp_path / "site packages"
    for folder in ("qmimo", "tools"):
        shutil.copytree(ROOT / folder, source / folder)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    run(*PIP, "install", "--no-deps", "--target", site, pack(source))
    assert [path.name for path in site.iterdir() if not path.suffix] == ["qmimo"]
    assert files(site / "qmimo") == files(ROOT / "qmimo")
    assert (site / "qmimo" / "py.typed").exists()

    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"(?s)```python\n(.*?)```", readme)
    assert example, "the README has no Python example"
    variables = os.environ | {"PYTHONPATH": str(site)}
    python = [sys.executable, "-W", "error::RuntimeWarning", "-c"]
    printed = run(*python, example[1] + FIGURE, cwd=tmp_path, env=variables)
    assert printed.splitlines()[-1] == str(site / "qmimo" / "__init__.py")
    assert (tmp_path / "ber.png").read_bytes().startswith(b"\x89PNG")
    figure = (tmp_path / "figure.html").read_text(encoding="utf-8")
    assert 'type="range"' in figure and "addEventListener" in figure
