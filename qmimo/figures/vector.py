"""A figure's first frame as one SVG or PDF file, laid out as its PNG is."""

from collections.abc import Callable
from functools import partial
from io import BytesIO, StringIO
from typing import Any, NamedTuple

from matplotlib.backends import backend_pdf, backend_svg
from matplotlib.figure import Figure

from .scene import DPI, Scene, strip

_POINTS = 72 / DPI  # to a pixel
_RASTER_DPI = 300
# Each panel is a figure of its own, so savefig cannot join them, and we use renderers.
_PDF: Any = backend_pdf
_SVG: Any = backend_svg


class _Part(NamedTuple):
    """A panel or a line of text. `x` and `y` are its lower left corner, in points."""

    x: float
    y: float
    zoom: float
    draw: Callable[[Any], None]


def svg(scene: Scene, alt: str) -> bytes:
    file = StringIO()
    with scene.frame(scene.start) as readout:
        width, height, parts = _arrange(scene, readout)
        renderer = _SVG.RendererSVG(
            width,
            height,
            file,
            None,
            _RASTER_DPI,
            metadata={"Title": alt, "Date": None},
        )
        for x, y, zoom, draw in parts:
            top = height - y - zoom * height  # SVG measures from the top
            renderer.writer.start("g", transform=f"translate({x} {top}) scale({zoom})")
            draw(renderer)
            renderer.writer.end("g")
        renderer.finalize()
    return file.getvalue().replace('<g id="title"', "<g").encode()  # one in each panel


def pdf(scene: Scene, alt: str) -> bytes:
    stream = BytesIO()
    with scene.frame(scene.start) as readout:
        width, height, parts = _arrange(scene, readout)
        file = _PDF.PdfFile(stream, metadata={"Title": alt, "CreationDate": None})
        file.newPage(width / 72, height / 72)
        for x, y, zoom, draw in parts:
            file.output(_PDF.Op.gsave, zoom, 0, 0, zoom, x, y, _PDF.Op.concat_matrix)
            renderer = _PDF.RendererPdf(file, _RASTER_DPI, height / 72, width / 72)
            draw(renderer)
            renderer.finalize()
            file.output(_PDF.Op.grestore)
        file.finalize()
        file.close()
    return stream.getvalue()


def _arrange(scene: Scene, readout: str) -> tuple[float, float, list[_Part]]:
    """Return the width and height of the whole in points, and its parts."""
    rows = [[(c.figure, c.render) for c in row] for row in scene.rows("notebook")]
    width = max(sum(figure.bbox.width for figure, _ in row) for row in rows)
    lines = (strip(line, width) for line in scene.caption(readout, width))
    rows += [[(figure, figure.draw)] for figure in lines]
    parts, top = [], 0.0
    for row in reversed(rows):
        top += max(figure.bbox.height for figure, _ in row)
        x = (width - sum(figure.bbox.width for figure, _ in row)) / 2
        for figure, draw in row:
            corner = x * _POINTS, (top - figure.bbox.height) * _POINTS
            in_points = partial(_draw_in_points, figure, draw)
            parts.append(_Part(*corner, figure.dpi / DPI, in_points))
            x += figure.bbox.width
    return width * _POINTS, top * _POINTS, parts


def _draw_in_points(figure: Figure, draw: Callable[[Any], None], renderer: Any) -> None:
    dpi = figure.dpi
    figure.set_dpi(72)
    try:
        draw(renderer)
    finally:
        figure.set_dpi(dpi)
