"""Matplotlib's SVG, made small and able to follow the page's theme."""

import re
from base64 import b64decode, b64encode
from io import BytesIO

import numpy as np
from PIL import Image, ImageColor

from .dark import on_dark
from .scene import png

_GLYPH = re.compile(r'<path id="([^"]+)"( d="[^"]*")? transform="scale\(0.015625\)"/>')
_PAINT = re.compile(r"(fill|stroke): #([0-9a-f]{6});? ?")


class Shapes:
    """Reduces one figure's SVG documents, and collects what they share."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._glyph_ids: dict[str, str] = {}
        self._glyphs: list[str] = []
        self._rules: dict[str, str] = {}
        self._rules_taken = 0

    def take_shared(self) -> tuple[str, str]:
        """Return the letters' outlines and the colours' CSS met since the last call."""
        glyphs, self._glyphs = "".join(self._glyphs), []
        rules = "".join(list(self._rules.values())[self._rules_taken :])
        self._rules_taken = len(self._rules)
        return glyphs, rules

    def inline(self, document: str, layer: str) -> str:
        """Return a document's shapes, with ids that no other layer has."""
        svg = document[document.index('<g id="figure_1"') : document.rindex("</svg>")]
        svg = " ".join(re.sub(r"(?s)<!--.*?-->", "", svg).split()).replace("> <", "><")
        svg = re.sub(r'<g id="(title|kept|ramp)"', r'<g class="\1"', svg)
        svg = re.sub(r'(?<=<g) id="[^"]*"| id="(?:Im_)?image[^"]*"', "", svg)
        svg = re.sub(r'(?<=base64,)[^"]+', lambda match: _lighter(match[0]), svg)
        svg = re.sub(r'<image ([^>]*)id="ramp"([^>]*)>', _day_and_night, svg)
        svg = re.sub(r' [dxy]="[^"]+|translate\([^)]+', _shorter, svg)
        svg = re.sub(r' fill="(#\w+)"', r' style="fill: \1"', svg)  # under a hatch
        svg = _GLYPH.sub(self._take_glyph, svg).replace("<defs></defs>", "")
        svg = re.sub(
            r'( id="|href="#|url\(#)([^")]+)',
            lambda m: m[1] + self._glyph_ids.get(m[2], self._name + layer + m[2]),
            svg.replace("xlink:href", "href"),
        )
        svg = re.sub(r'<g class="ramp">.*?</g>', lambda m: self._paint(m[0], True), svg)
        return self._paint(svg, ramp=False)

    def _take_glyph(self, match: re.Match[str]) -> str:
        if match[1] not in self._glyph_ids:
            name = self._glyph_ids[match[1]] = f"{self._name}g{len(self._glyph_ids)}"
            self._glyphs.append(match[0].replace(match[1], name, 1))
        return ""

    def _paint(self, svg: str, ramp: bool) -> str:
        """Move each colour from a style to a class that has a dark form too."""

        def restyle(match: re.Match[str]) -> str:
            names = [self._rule(m[1], m[2], ramp) for m in _PAINT.finditer(match[1])]
            rest = _PAINT.sub("", match[1]).replace(": ", ":").replace("; ", ";")
            classes = f' class="{" ".join(names)}"' if names else ""
            return classes + (f' style="{rest}"' if rest else "")

        return re.sub(r' style="([^"]*)"', restyle, svg)

    def _rule(self, part: str, colour: str, ramp: bool) -> str:
        name = f"{part[0]}{'r' if ramp else ''}-{colour}"
        if name not in self._rules:
            both = f"light-dark(#{colour},{on_dark('#' + colour, ramp)})"
            self._rules[name] = f".{name}{{{part}:#{colour};{part}:{both}}}"
        return name


def _shorter(match: re.Match[str]) -> str:
    # A hundredth of a point is finer than any screen; scale factors need every digit.
    short = re.sub(r"(?<=\.\d\d)\d+", "", match[0])
    return short.replace(" L ", "L").replace(" Q ", "Q").replace(" C ", "C")


def _day_and_night(match: re.Match[str]) -> str:
    """Return a heat map twice, once for each theme. figure.css shows one."""
    day = match[1] + match[2]
    night = re.sub(r'(?<=base64,)[^"]+', lambda data: _darker(data[0]), day)
    return f'<image class="day" {day}><image class="night" {night}>'


def _darker(encoded: str) -> str:
    pixels = np.array(Image.open(BytesIO(b64decode(encoded))).convert("RGBA"))
    codes, places = np.unique(pixels[..., :3] @ [65536, 256, 1], return_inverse=True)
    dark = np.array([ImageColor.getrgb(on_dark(f"#{c:06x}", True)) for c in codes])
    pixels[..., :3] = dark[places.reshape(pixels.shape[:2])]
    return b64encode(png(Image.fromarray(pixels))).decode()


def _lighter(encoded: str) -> str:
    """Store a grey image in one channel, where matplotlib uses four."""
    image = Image.open(BytesIO(b64decode(encoded)))
    grey = image.convert("L")
    if image.tobytes() == grey.convert(image.mode).tobytes():
        return b64encode(png(grey)).decode()
    return encoded.strip()
