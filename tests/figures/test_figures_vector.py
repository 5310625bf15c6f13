"""Figures saved as SVG and PDF, read back by other libraries."""

from xml.etree import ElementTree

import pytest
from PIL import Image
from pypdf import PdfReader

from qmimo.figures import Panel, Slider, live
from qmimo.figures.scene import DPI

ALT = "Lines <b> & more"


def draw(*axes, k):
    for ax, name in zip(axes, ["one", "two", "three"], strict=True):
        ax.plot([0, 1], [0, 1 / k], color="#123456")
        ax.set_title(name)
    return f"slope 1/{k} costs $1 or $2"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    panel, k = Panel(xlim=(0, 1), ylim=(0, 1)), Slider("k", [1, 2], start=2)
    for name in ("f.png", "f.svg", "f.PDF"):
        live(draw, panel, panel, Panel(small=True), alt=ALT, save=folder / name, k=k)
    return folder


def points(folder):
    with Image.open(folder / "f.png") as image:
        return pytest.approx([72 * side / DPI for side in image.size], abs=1)


def test_a_pdf_is_one_page_laid_out_as_the_png(folder):
    pdf = PdfReader(folder / "f.PDF", strict=True)
    (page,) = pdf.pages
    assert [page.mediabox.width, page.mediabox.height] == points(folder)
    assert pdf.metadata.title == ALT and not page.images
    assert {font["/Subtype"] for font in page["/Resources"]["/Font"].values()} != {
        "/Type3"
    }
    at = {}
    page.extract_text(
        visitor_text=lambda text, matrix, *_: at.setdefault(text.strip(), matrix[4:])
    )
    order = ["one", "two", "three", "slope 1/2 costs $1 or $2", "k: 2"]
    first, second, third, readout, setting = (at[text] for text in order)
    assert first[0] < third[0] < second[0]
    assert first[1] == pytest.approx(second[1])
    assert page.mediabox.height > first[1] > third[1] > readout[1] > setting[1] > 0


def test_an_svg_has_every_panel_and_needs_no_font(folder):
    svg = ElementTree.parse(folder / "f.svg").getroot()
    assert [float(n) for n in svg.get("viewBox").split()[2:]] == points(folder)
    assert svg.find("{*}title").text == ALT
    assert sum("#123456" in e.get("style", "") for e in svg.iter()) == 3
    assert svg.find(".//{*}text") is None and svg.find(".//{*}image") is None
    ids = [e.get("id") for e in svg.iter() if e.get("id")]
    assert len(ids) == len(set(ids))
