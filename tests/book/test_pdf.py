import os
import re
import subprocess
import sys
import unicodedata

import pytest
from pypdf import PdfReader
from sample_book import FORMULAS, OTHERS, call, make_book

from tools import ROOT
from tools.book import chromium


def test_pdf_of_a_small_book(tmp_path):
    if chromium.find() is None and not os.environ.get("CI"):
        pytest.skip(chromium.MISSING)
    root = make_book(tmp_path / "a book")
    for done in (
        call("tools.book.build", "build", root),
        call("tools.book.pdf", "print_book", root),
    ):
        assert done.returncode == 0, done.stderr
    (path,) = root.glob("_build/*.pdf")
    pdf = PdfReader(path)
    texts = [unicodedata.normalize("NFKC", page.extract_text()) for page in pdf.pages]
    title, contents, *_ = texts

    def page_of(anchor):
        return pdf.get_destination_page_number(pdf.named_destinations[f"/{anchor}"])

    chapter = "".join(texts[page_of("one") : page_of("two")])
    proof = page_of("two--the-proof")

    assert "Seeing with Few Bits" in title
    assert re.search(r"1\. Sample\s*4", contents)
    assert re.search(rf"The proof\s*{proof + 1}", contents)
    assert "The proof" in texts[proof]
    for text in ("(1.1)", "A folded answer", "answer 42", "steepness", "Key result"):
        assert text in chapter
    for text in ("\\", "$", "ax.plot"):
        assert text not in chapter

    figure = texts[page_of("one--figure-1-1")]
    assert re.search(r"(?s)steepness: 1.*steepness: 2.*A line of slope", figure)
    assert figure.count("steepness") == 2  # the frames stand in place of the slider

    sheet = texts[page_of("formulas") : page_of("glossary")]
    assert len(sheet) == 2
    assert "".join(sheet).count("Rule") == len(OTHERS) * len(FORMULAS) >= 50

    _, part, (first, (section, _), *_) = pdf.outline
    bookmarks = [
        (b.title, pdf.get_destination_page_number(b)) for b in (part, first, section)
    ]
    assert bookmarks == [("Only part", 3), ("1. Sample", 3), ("The end: why?", 3)]

    links = [a.get_object() for page in pdf.pages for a in page.get("/Annots", [])]
    assert {link["/A"]["/URI"] for link in links if "/A" in link} == {
        "https://jupyter.org/"
    }
    assert {link.get("/Dest") for link in links} >= {
        "/two--qmimo.figures.Slider",
        "/two--equation-a-1",
        *(f"/one--{kind}-1-1" for kind in ("figure", "algorithm", "exercise")),
    }


def test_pdf_names_the_missing_program(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tools.book.pdf"],
        cwd=ROOT,
        env=os.environ | {"QMIMO_BROWSER": str(tmp_path / "absent")},
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert "Chrome, Chromium or Edge was not found" in done.stderr
