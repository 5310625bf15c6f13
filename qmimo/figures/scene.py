"""A figure's panels, drawn by matplotlib at any position of its sliders."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from io import BytesIO, StringIO
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from .controls import Panel, Slider
from .dark import mark_exceptions

DPI = 130
# Width and height in inches, and the magnification of text and lines. A phone
# shrinks wide and small panels, so these are drawn with larger text.
_SIZES = {"normal": (3.5, 2.8, 1.0), "wide": (5.2, 3.3, 1.15), "small": (2.2, 2.5, 1.4)}
_TITLE_LINE = 0.2  # inches
Draw = Callable[..., object]
# The inches in a row: for most figures, and for one of just four small panels.
_ROW = {"notebook": (7.1, 4.5), "laptop": (7.1, 8.9), "phone": (6.7, 4.5)}
_LINE = 28  # pixels


class Scene:
    """Create and use it inside ``house_style``."""

    def __init__(
        self, draw: Draw, panels: Sequence[Panel], sliders: Mapping[str, Slider]
    ) -> None:
        self.draw, self.sliders = draw, sliders
        self.canvases = [Canvas(panel, alone=len(panels) == 1) for panel in panels]
        self.start = tuple(slider._start for slider in sliders.values())
        self._laid_out, self._readout = False, ""

    @contextmanager
    def frame(self, position: Sequence[int]) -> Iterator[str]:
        """Hold one frame on the canvases, and yield its readout."""
        if self._laid_out and not self.sliders:
            yield self._readout  # a still is drawn once, so it may add colour bars
            return
        pairs = zip(self.sliders.items(), position, strict=True)
        values = {name: slider._values[i] for (name, slider), i in pairs}
        try:
            readout = self.draw(*(canvas.ax for canvas in self.canvases), **values)
            lines = max(canvas.title_lines() for canvas in self.canvases)
            for canvas in self.canvases:
                if not self._laid_out:
                    canvas.make_room(lines)
                canvas.settle()
            self._laid_out = True
            self._readout = readout if isinstance(readout, str) else ""
            yield self._readout
        except Exception as error:
            if values:
                error.add_note(f"The sliders were at {values}.")
            raise
        finally:
            for canvas in self.canvases if self.sliders else ():
                canvas.clear()

    def rows(self, screen: str) -> list[list["Canvas"]]:
        """Break the panels into rows, as words are broken into lines."""
        usual, four_small = _ROW[screen]
        kinds = [canvas.kind for canvas in self.canvases]
        room = four_small if kinds == ["small"] * 4 else usual
        rows: list[list[Canvas]] = [[]]
        for canvas in self.canvases:
            if sum(each.inches[0] for each in (*rows[-1], canvas)) > room:
                rows.append([])
            rows[-1].append(canvas)
        return rows

    def picture(self, position: Sequence[int]) -> tuple[Image.Image, str]:
        """Return the panels pasted together in centred rows, and the readout."""
        with self.frame(position) as readout:
            rows = [[canvas.image() for canvas in row] for row in self.rows("notebook")]
        widths = [sum(image.width for image in row) for row in rows]
        heights = [max(image.height for image in row) for row in rows]
        sheet = Image.new("RGB", (max(widths), sum(heights)), "white")
        for i, row in enumerate(rows):
            x = (sheet.width - widths[i]) // 2
            for image in row:
                sheet.paste(image, (x, sum(heights[:i])))
                x += image.width
        return sheet, readout

    def caption(self, readout: str, pixels: float) -> list[str]:
        """Return the lines under the first frame: its readout and sliders' values."""
        values = [f"{s._label}: {s._texts[s._start]}" for s in self.sliders.values()]
        return [
            line
            for text in (readout, ",  ".join(values))
            for line in textwrap.wrap(text, int(pixels) // 10)
        ]

    def poster(self) -> Image.Image:
        """Return the first frame in 256 colours, above its caption."""
        picture, readout = self.picture(self.start)
        lines = self.caption(readout, picture.width)
        size = (picture.width, picture.height + _LINE * len(lines))
        sheet = Image.new("RGB", size, "white")
        sheet.paste(picture)
        for i, line in enumerate(lines):
            agg: Any = FigureCanvasAgg(strip(line, sheet.width))
            agg.draw()
            pixels = Image.fromarray(np.asarray(agg.buffer_rgba()))
            sheet.paste(pixels, (0, picture.height + _LINE * i))
        return sheet.quantize(256, Image.Quantize.MAXCOVERAGE)


def strip(line: str, pixels: float) -> Figure:
    """Return a figure of this width that holds one line of text."""
    figure = Figure((pixels / DPI, _LINE / DPI), dpi=DPI)
    figure.text(0.5, 0.3, line, ha="center", parse_math=False)
    return figure


def png(image: Image.Image, compress_level: int = 6) -> bytes:
    file = BytesIO()
    image.save(file, "png", compress_level=compress_level)
    return file.getvalue()


class Canvas:
    """Call ``settle`` after drawing a frame, then render it, then ``clear``."""

    def __init__(self, panel: Panel, alone: bool) -> None:
        wide = alone if panel._wide is None else panel._wide
        self.kind = "small" if panel._small else "wide" if wide else "normal"
        width, height, zoom = _SIZES[self.kind]
        width, height = width / zoom, (panel._height or height) / zoom
        self.figure = Figure((width, height), dpi=DPI * zoom)
        self._agg: Any = FigureCanvasAgg(self.figure)
        left, right, bottom = (0.6, 0.14, 0.47) if panel._axes else (0.04,) * 3
        self.figure.subplots_adjust(
            left / width, bottom / height, 1 - right / width, 1 - 0.28 / height
        )
        self.ax = ax = self.figure.add_subplot()
        self._titles = [a for a in ax.get_children() if isinstance(a, Text)]
        ax.title.set_gid("title")
        ax.set(**panel._settings)
        if not panel._axes:
            ax.set_axis_off()
        if panel._background:
            panel._background(ax)
            if panel._axes and ax.images:
                ax.set_aspect(panel._settings.get("aspect", "auto"))

        limits = {k: v for k, v in panel._settings.items() if k in ("xlim", "ylim")}
        ax.set(**limits)
        self._fixed_view = bool(limits or panel._background)
        self._view = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        self._aspect = ax.get_aspect()
        self._keeps_aspect = panel._axes or panel._background
        self._fixed = set(ax.get_children())
        self._containers, self._legend = list(ax.containers), ax.get_legend()
        self._saved_titles = [_copy(title, Text()) for title in self._titles]
        self._layout: object = None
        self._pixels: object = None
        self.clear()

    @property
    def inches(self) -> tuple[float, float]:
        """The width and height beside other panels, which includes the zoom."""
        return self.figure.bbox.width / DPI, self.figure.bbox.height / DPI

    def _added(self) -> list[Artist]:
        return [a for a in self.ax.get_children() if a not in self._fixed]

    def title_lines(self) -> int:
        return 1 + max(title.get_text().count("\n") for title in self._titles)

    def make_room(self, title_lines: int) -> None:
        """Grow upwards by the title's extra lines, and fit long tick labels."""
        height, box = self.figure.get_figheight(), self.figure.subplotpars
        ratio = height / (height + _TITLE_LINE * (title_lines - 1))
        self.figure.set_figheight(height / ratio)
        self.figure.subplots_adjust(bottom=box.bottom * ratio, top=box.top * ratio)
        axes = [ax for ax in self.figure.axes if ax.axison]
        for label in filter(None, (ax.yaxis.get_tightbbox() for ax in axes)):
            edges = label.intervalx / self.figure.bbox.width
            self.figure.subplots_adjust(
                left=box.left + max(0.005 - edges[0], 0),
                right=box.right - max(edges[1] - 0.98, 0),
            )

    def settle(self) -> None:
        """Undo what the frame did to the view, and check that the backdrop fits."""
        ax, added = self.ax, self._added()
        if self._fixed_view:
            ax.set(**self._view)
        for image in set(ax.images) - self._fixed:
            if self._keeps_aspect:
                ax.set_aspect(self._aspect)
            if image.get_interpolation() == "nearest":
                image.set_interpolation("none")  # looks the same, is not resampled
        ax.apply_aspect()  # the number of ticks depends on the size of the box
        layout: list[object] = [len(self.figure.get_children()), ax.axison]
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            ticks = list(axis.get_majorticklocs())
            texts = axis.get_major_formatter().format_ticks(ticks)
            layout += [axis.get_label_text(), ticks, texts, ax.get_aspect()]
        if self._layout is None:
            self._layout = layout
            # The first frame decides which fixed artists must be redrawn above it.
            lowest = min((a.get_zorder() for a in added), default=float("inf"))
            above = {a for a in self._fixed if a.get_zorder() > lowest}
            redrawn = {*above, *self._titles, self._legend}
            self._backdrop = {ax.patch, ax.xaxis, ax.yaxis, *(self._fixed - redrawn)}
            self._backdrop |= set(self.figure.get_children()) - {ax}
        elif layout != self._layout:
            raise ValueError(
                "The axis labels, ticks, scales or colour bars changed with a slider, "
                "but they are drawn once. Set them in Panel(...) or its background."
            )

    def clear(self) -> None:
        """Remove the frame, so that the next does not depend on it."""
        ax = self.ax
        for artist in self._added():
            with suppress(ValueError):  # contours take their labels with them
                artist.remove()
        ax.containers[:], ax.legend_ = self._containers, self._legend
        for saved, title in zip(self._saved_titles, self._titles, strict=True):
            _copy(saved, title)
        ax.set_prop_cycle(None)
        ax.set(**self._view, aspect=self._aspect, autoscale_on=not self._fixed_view)
        ax.ignore_existing_data_limits = True

    @contextmanager
    def _only(self, backdrop: bool) -> Iterator[None]:
        artists = {*self.figure.get_children(), *self.ax.get_children()} - {self.ax}
        hidden = [
            a for a in artists if a.get_visible() and (a in self._backdrop) != backdrop
        ]
        for artist in hidden:
            artist.set_visible(False)
        try:
            yield
        finally:
            for artist in hidden:
                artist.set_visible(True)

    def svg(self, backdrop: bool = False) -> str:
        """Render one of the two layers as an SVG document."""
        text = StringIO()
        mark_exceptions(self.figure)
        with self._only(backdrop):
            self.figure.savefig(text, format="svg", metadata={"Date": None})
        return text.getvalue()

    def render(self, renderer: RendererBase) -> None:
        """Draw both layers."""
        for backdrop in (True, False):
            with self._only(backdrop):
                self.figure.draw(renderer)

    def image(self) -> Image.Image:
        """Render the frame over a saved copy of the backdrop's pixels."""
        if self._pixels is None:
            with self._only(backdrop=True):
                self._agg.draw()
            self._pixels = self._agg.copy_from_bbox(self.figure.bbox)
        self._agg.restore_region(self._pixels)
        with self._only(backdrop=False):
            self.figure.draw(self._agg.get_renderer())
        pixels = self._agg.buffer_rgba()
        return Image.frombytes("RGBA", pixels.shape[1::-1], bytes(pixels))


def _copy(source: Text, target: Text) -> Text:
    target.update_from(source)
    target.set_text(source.get_text())
    return target
