import gc
import os

import pytest

from tools import ROOT

# With thousands of tests in memory, each round of the collector is slow.
gc.set_threshold(50_000)


def give_up(reason):
    """Skip a test that lacks what it needs, except in CI, where it must run."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def browser():
    """One headless Chrome or Chromium."""
    from tools.book import chromium  # only now, as other tests need no Playwright

    if chromium.find() is None:
        give_up(chromium.MISSING)
    with chromium.launch() as browser:
        yield browser


@pytest.fixture(scope="session")
def book():
    """The folder of the built book."""
    folder = ROOT / "_build" / "html"
    if not (folder / "index.html").exists():
        give_up("The book is not built. Run: python run.py book")
    return folder
