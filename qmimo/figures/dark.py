"""The colours that a figure takes on a dark page."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, QuadMesh
from matplotlib.colors import to_hex, to_rgb
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.text import Annotation, Text
from numpy.typing import NDArray

_Colour = str | tuple[float, float, float]

PAPER = "#14181e"  # the book's dark background
_INK = 0.92  # the lightness that black takes
# Björn Ottosson's Oklab, in which lightness can change while the hue stays.
_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_LAB = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)
_FROM_CONES, _FROM_LAB = np.linalg.inv(_CONES), np.linalg.inv(_LAB)


def _oklab(colour: _Colour) -> NDArray[np.float64]:
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    lab: NDArray[np.float64] = _LAB @ np.cbrt(_CONES @ linear)
    return lab


def _hex(lab: NDArray[np.float64]) -> str:
    """Give up as little chroma as a screen needs to show the colour."""
    trials = lab * [(1, chroma, chroma) for chroma in np.linspace(1, 0, 41)]
    linear = (trials @ _FROM_LAB.T) ** 3 @ _FROM_CONES.T
    best = linear[np.all(abs(linear - 0.5) < 0.501, axis=1)][0].clip(0, 1)
    r, g, b = np.where(
        best < 0.0031308, 12.92 * best, 1.055 * best ** (1 / 2.4) - 0.055
    )
    return to_hex((r, g, b))


@lru_cache(maxsize=4096)
def _vividness(colour: _Colour) -> float:
    """Return 0 for greys and pale tints, 1 for full colours, or a share between."""
    lightness, a, b = _oklab(colour)
    chroma = np.hypot(a, b)
    from_grey = np.interp(chroma, (0.03, 0.07), (0, 1))
    from_white = np.interp(np.hypot(1 - lightness, chroma), (0.17, 0.27), (0, 1))
    return float(from_grey * from_white)


@lru_cache(maxsize=4096)
def on_dark(colour: str, ramp: bool = False) -> str:
    """Return the colour of the same hue that does this one's job on ``PAPER``.

    Greys and tints take the contrast that they had on white. Full colours are lifted
    and keep their order of lightness, by which readers tell them apart. In a ``ramp``
    all are treated like greys, so that more ink still means more contrast.
    """
    (lightness, a, b), paper = _oklab(colour), _oklab(PAPER)
    contrast = 1.05 / (lightness**3 + 0.05)  # luminance is about lightness cubed
    contrast += 0.4 * min(contrast - 1, 2)  # a faint line fades sooner on black
    matched = np.cbrt(contrast * (paper[0] ** 3 + 0.05) - 0.05)
    matched = np.interp(matched, (0, 0.8, 1.08), (0, 0.8, _INK))
    share = 0 if ramp else _vividness(colour)
    lifted = (1 - share) * matched + share * (0.48 + 0.45 * lightness)
    cast = (1 - share) * paper[1:] * min(1, lightness / 0.5)  # greys take the page's
    return _hex(np.array([lifted, a + cast[0], b + cast[1]]))


def mark_exceptions(figure: Figure) -> None:
    """Name the SVG groups that are a ``ramp``, or are ``kept`` as on a light page."""
    for ax in _with_insets(figure.axes):
        drawn = [*ax.lines, *ax.collections, *ax.patches, *ax.texts, *ax.artists]
        rasters = [a for a in (*ax.images, *ax.collections) if _is_raster(a)]
        for image in filter(_is_heat_map, ax.images):
            image.set_gid("ramp")
        bright = [p for p in ax.patches if _is_bright(p)] if ax.texts else []
        for artist in filter(None, [*drawn, ax.get_legend()]):
            kept = (
                artist in rasters
                or getattr(artist, "colorbar", None) is not None
                or any(_lies_on(artist, raster, ax) for raster in rasters)
                or (isinstance(artist, Text) and _is_ink_on(bright, artist, ax))
            )
            ramp = isinstance(artist, ContourSet) and artist.filled
            artist.set_gid("kept" if kept else "ramp" if ramp else "")
            if isinstance(artist, Annotation) and artist.arrow_patch:
                artist.arrow_patch.set_gid("kept" if kept else "")


def _with_insets(axes: Iterable[Any]) -> Iterator[Axes]:
    for ax in axes:
        yield ax
        yield from _with_insets(ax.child_axes)


def _is_heat_map(artist: Artist) -> bool:
    """Tell ink on paper, whose scale is white at its foot or middle, from a picture."""
    if not isinstance(artist, AxesImage) or artist.colorbar is not None:
        return False
    is_scaled = np.asarray(artist.get_array()).ndim == 2  # and not given in colours
    return is_scaled and any(min(artist.cmap(at)[:3]) > 0.85 for at in (0.0, 0.5))


def _is_raster(artist: Artist) -> bool:
    alpha = artist.get_alpha()
    if _is_heat_map(artist) or (alpha is not None and np.mean(alpha) < 0.5):
        return False
    if isinstance(artist, ContourSet):
        return artist.filled and artist.colorbar is not None
    return isinstance(artist, QuadMesh) or not isinstance(artist, Collection)


def _centre(artist: Artist, ax: Axes) -> tuple[float, float]:
    box = artist.get_tightbbox()
    if box is None or not np.isfinite(box.extents).all():  # as for scattered points
        box = ax.bbox
    return box.intervalx.mean(), box.intervaly.mean()


def _lies_on(artist: Artist, raster: Artist, ax: Axes) -> bool:
    box = ax.bbox if isinstance(raster, Collection) else raster.get_window_extent()
    return artist.zorder >= raster.zorder and box.contains(*_centre(artist, ax))


def _is_bright(patch: Patch) -> bool:
    red, green, blue, alpha = np.asarray(patch.get_facecolor()).tolist()
    return bool(alpha > 0.7) and _vividness((red, green, blue)) > 0.5


def _is_ink_on(bright: list[Patch], text: Text, ax: Axes) -> bool:
    """Full colours stay bright, so dark letters on them must stay dark."""
    if max(to_rgb(text.get_color())) > 0.4:
        return False
    if box := text.get_bbox_patch():
        return _is_bright(box)
    if bright and not isinstance(text, Annotation):  # spare measuring most texts
        x, y = text.get_transform().transform(text.get_unitless_position())
        bright = [patch for patch in bright if patch.contains_point((x, y))]
    return any(patch.contains_point(_centre(text, ax)) for patch in bright)
