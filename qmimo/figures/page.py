"""A figure and its controls as self-contained HTML, every frame drawn beforehand."""

import json
import re
import zlib
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from itertools import product
from pathlib import Path
from typing import Any
from uuid import uuid4

from .controls import Choice, Slider, Steps
from .dark import PAPER
from .scene import Scene
from .svg import Shapes

_MAX_TICKS = 45
# Each button's name, and its icon as a path on a square of 24.
_BUTTONS = {
    "back": ("Step back", "M17 6v12l-8-6zM6 6v12"),
    "play": ("Play", "M8 5v14l11-7z"),
    "forward": ("Step forward", "M7 6v12l8-6zM18 6v12"),
    "reset": ("Reset", "M5 5v5h5M5.5 10a7 7 0 1 1 .5 5.5"),
    "link": (
        "Copy a link",
        "M10 14l4-4M11 7l1-1a4 4 0 0 1 6 6l-1 1M13 17l-1 1a4 4 0 0 1-6-6l1-1",
    ),
    "save": ("Save as SVG", "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 19.5h14"),
    "full": ("Full screen", "M5 10V5h5M14 5h5v5M19 14v5h-5M10 19H5v-5"),
}


def document(scene: Scene, alt: str) -> str:
    """Return a whole web page that holds the figure."""
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(alt)}</title><style>html{{color-scheme:light dark;"
        f"background:light-dark(#fff,{PAPER})}}body{{margin:12px}}"
        "figure{max-width:720px;margin:auto}@media print{html{color-scheme:light}}"
        "@media screen and (prefers-color-scheme:dark){"
        "html:not([data-theme=light]){--day:none;--night:inline}}"
        f'</style><main><figure id="figure">{page(scene, alt)}</figure></main></html>'
    )


def page(scene: Scene, alt: str, printed: Sequence[tuple[int, ...]] = ()) -> str:
    """Return an HTML fragment that shows the first frame even without JavaScript."""
    name = "f" + uuid4().hex[:6]
    shapes = Shapes(name)
    panels, readout = _panels(scene, scene.start, shapes)
    on_paper = _printed(scene, printed, shapes) if printed else ""
    glyphs, rules = shapes.take_shared()
    panels = panels.replace(">", f"><defs>{glyphs}</defs>", 1)
    longest, scripts = (
        readout,
        f"<script>{asset('tools.js')}{asset('save.js')}</script>",
    )
    controls = "".join(_control(*item, name) for item in scene.sliders.items())
    if scene.sliders:
        frames = _frames(scene, shapes)
        longest = max((frame["readout"] for frame in frames["frames"]), key=len)
        packed = zlib.compress(json.dumps(frames, separators=(",", ":")).encode())
        scripts += (
            f'<script type="text/plain">{b64encode(packed).decode()}</script>'
            f"<script>{asset('live.js')}</script>"
        )
        controls = f'<div class="sliders">{controls}</div>'
    words = (
        f'<div class="words"><div class="readout" aria-live="polite">{escape(readout)}'
        f'</div><span data-room="{escape(longest)}"></span></div>'
    )
    kind = "live-figure" if scene.sliders else "still-figure"
    css = asset("figure.css") + (asset("controls.css") if scene.sliders else "")
    return (
        f"<style>{css}{rules}</style>"
        f'<div class="{kind} tex2jax_ignore mathjax_ignore">'
        f'<div class="stage" style="{_sizes(scene)}">'
        f'<div class="panels" role="img" aria-label="{escape(alt)}">'
        f'<div class="sheet">{panels}</div></div>{words if longest else ""}'
        f'<div class="tray">{controls}{_tools(bool(scene.sliders))}</div></div>'
        f"{on_paper}{scripts}</div>"
    )


def _panels(
    scene: Scene, position: tuple[int, ...], shapes: Shapes, copy: str = ""
) -> tuple[str, str]:
    """Return the SVG of each panel, and the readout. A named `copy` never moves."""
    panels, layer = "", "<g>" if copy else '<g class="frame">'
    with scene.frame(position) as readout:
        for i, canvas in enumerate(scene.canvases):
            width, height = canvas.figure.get_size_inches() * 72
            backdrop = shapes.inline(canvas.svg(backdrop=True), f"{copy}b{i}")
            frame = shapes.inline(canvas.svg(), f"{copy}f{i}")
            panels += (
                f'<svg class="{canvas.kind}" viewBox="0 0 {width:.2f} {height:.2f}" '
                f'style="--inches:{canvas.inches[0]:.3f}" aria-hidden="true">'
                f"{backdrop}{layer}{frame}</g></svg>"
            )
    return panels, readout


def _printed(scene: Scene, positions: Sequence[tuple[int, ...]], shapes: Shapes) -> str:
    """Return several frames with their settings, which only the PDF's style shows."""
    frames = ""
    for number, position in enumerate(positions):
        panels, readout = _panels(scene, position, shapes, f"p{number}")
        places = zip(scene.sliders.values(), position, strict=True)
        setting = "; ".join(f"{each._label}: {each._texts[i]}" for each, i in places)
        frames += f"<div><b>{escape(setting)}</b>{panels}<i>{escape(readout)}</i></div>"
    style = f"{_sizes(scene)};--frames:{len(positions)}"
    return f'<div class="printed" style="{style}" hidden>{frames}</div>'


def asset(name: str) -> str:
    """Read a style sheet or script, less its indents and its lines of comment."""
    text = (Path(__file__).parent / name).read_text(encoding="utf-8")
    text = re.sub(r"(?m)^ *(//.*\n|/\*.*\*/\n)?", "", text)
    return (
        re.sub(r"(?<=[:;,{])\s+|\s+(?=[{}])", "", text)
        if name.endswith("css")
        else text
    )


def _sizes(scene: Scene) -> str:
    """Tell figure.css the inches that the panels fill, in either arrangement."""
    sizes = f"--controls:{len(scene.sliders)}"
    for screen in ("laptop", "phone"):
        rows = [[canvas.inches for canvas in row] for row in scene.rows(screen)]
        width = max(sum(width for width, _ in row) for row in rows)
        height = sum(max(height for _, height in row) for row in rows)
        sizes += f";--{screen}-w:{width:.3f};--{screen}-h:{height:.3f}"
    return sizes


def _frames(scene: Scene, shapes: Shapes) -> dict[str, Any]:
    """Draw all frames, storing each distinct piece of SVG once; live.js joins them."""
    pool: dict[str, int] = {}
    frames = []
    for position in product(*(range(len(s._values)) for s in scene.sliders.values())):
        panels = []
        with scene.frame(position) as readout:
            for i, canvas in enumerate(scene.canvases):
                svg = shapes.inline(canvas.svg(), f"f{i}")
                pieces = re.split(r"(?=<(?:g|path|image)\b)", svg)
                panels.append([pool.setdefault(piece, len(pool)) for piece in pieces])
        frames.append({"panels": panels, "readout": readout})
    glyphs, rules = shapes.take_shared()
    return {"pool": list(pool), "frames": frames, "glyphs": glyphs, "rules": rules}


def _tools(live: bool) -> str:
    """Return the buttons that act on the whole figure; tools.js reveals them."""
    buttons = map(_button, [*(["reset"] if live else []), "link", "save", "full"])
    return (
        f'<div class="tools" hidden><span role="status"></span>{"".join(buttons)}</div>'
    )


def _control(key: str, slider: Slider, figure: str) -> str:
    """Return one row: the name, the input and the present value."""
    label, text = escape(slider._label), escape(slider._texts[slider._start])
    if isinstance(slider, Choice):
        kind, body = "choice", _switch(slider, escape(f"{figure}-{key}"))
    elif isinstance(slider, Steps):
        buttons = (_button(b, slider._label) for b in ("back", "play", "forward"))
        kind, body = "steps", "".join(buttons) + _range(slider)
    else:
        kind, body = "slider", _range(slider)
    return (
        f'<div class="control {kind}" data-key="{escape(key)}" '
        f'style="--letters:{max(map(len, slider._texts))}" '
        f'data-texts="{escape(json.dumps(slider._texts, ensure_ascii=False))}">'
        f'<span class="name">{label}</span> <div class="input">{body}</div> '
        f'<span class="value">{text}</span></div>'
    )


def _button(action: str, of: str = "") -> str:
    name, icon = _BUTTONS[action]
    label = escape(f"{name}: {of}" if of else name)
    return (
        f'<button type="button" class="{action}" title="{name}" aria-label="{label}">'
        f'<svg viewBox="0 0 24 24" aria-hidden="true"><path d="{icon}"/></svg></button>'
    )


def _range(slider: Slider) -> str:
    last = len(slider._texts) - 1
    gaps = max(n for n in range(1, _MAX_TICKS) if last % n == 0)  # ticks lie on values
    return (
        f'<span class="track" style="--at:{slider._start / last:.3f}">'
        f'<span class="ticks">{"<i></i>" * (gaps + 1)}</span>'
        f'<input type="range" min="0" max="{last}" value="{slider._start}" '
        f'autocomplete="off" aria-label="{escape(slider._label)}" '
        f'aria-valuetext="{escape(slider._texts[slider._start])}"></span>'
    )


def _switch(choice: Choice, group: str) -> str:
    options = "".join(
        f'<label><input type="radio" name="{group}" value="{i}" autocomplete="off"'
        f"{' checked' if i == choice._start else ''}>{escape(text)}</label>"
        for i, text in enumerate(choice._texts)
    )
    return (
        f'<div role="radiogroup" aria-label="{escape(choice._label)}">{options}</div>'
    )
