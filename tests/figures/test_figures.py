import base64
import functools
import io
import json
import re
import subprocess
import sys
import zlib
from pathlib import Path
from types import SimpleNamespace

import ipywidgets
import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from PIL import Image

from qmimo.figures import (
    COLOURS,
    Choice,
    Panel,
    Slider,
    Steps,
    error_rates,
    live,
    shades,
    still,
)
from qmimo.figures.scene import Canvas, Scene
from qmimo.figures.style import house_style

X = np.linspace(-2, 2, 21)
SQUARE = Panel(xlim=(-2, 2), ylim=(-2, 2), xlabel="x")
K = Slider("k", [1, 2, 3], start=2)


def line(ax, k):
    ax.plot(X, X / k)
    return f"slope 1/{k}"


def widgets(bundle):
    name = bundle["application/vnd.jupyter.widget-view+json"]["model_id"]
    return ipywidgets.widget_serialization["from_json"](
        f"IPY_MODEL_{name}", None
    ).children


def unpack(html):
    packed = re.search(r'<script type="text/plain">(.*?)</script>', html)[1]
    return json.loads(zlib.decompress(base64.b64decode(packed)))


@pytest.mark.parametrize(
    ("mode", "for_live", "for_still"),
    [
        ("", {"application/vnd.jupyter.widget-view+json"}, set()),
        ("still", set(), set()),
    ],
)
def test_each_mode_sends_its_own_outputs(shown, monkeypatch, mode, for_live, for_still):
    monkeypatch.setenv("QMIMO_FIGURES", mode)
    settings = dict(matplotlib.rcParams.copy())
    live(line, SQUARE, alt="A line", k=K)
    still(functools.partial(line, k=1), SQUARE, alt="A line")
    for bundle, extra in zip(shown, (for_live, for_still), strict=True):
        assert bundle.keys() == {"text/plain", "image/png"} | extra
        assert bundle["text/plain"] == "<Figure: A line>"
        assert Image.open(io.BytesIO(base64.b64decode(bundle["image/png"]))).mode == "P"
        assert len(bundle["image/png"]) < 30_000
    assert dict(matplotlib.rcParams.copy()) == settings


def test_a_page_gets_html_in_place_of_the_picture(shown, monkeypatch):
    monkeypatch.setenv("QMIMO_FIGURES", "page")
    settings = dict(matplotlib.rcParams.copy())
    live(line, SQUARE, alt="A line", k=K)
    still(functools.partial(line, k=1), SQUARE, alt="A line")
    assert [set(bundle) for bundle in shown] == [{"text/plain", "text/html"}] * 2
    assert {bundle["text/plain"] for bundle in shown} == {"<Figure: A line>"}
    assert dict(matplotlib.rcParams.copy()) == settings


def titled_once(ax, k):
    if k == 1:
        ax.set_title("only here", color="red")
        ax.plot(X, X, label="only here")
        ax.legend()
    ax.plot(X, k + 0 * X - 2)


DRAWINGS = {
    "title and legend": titled_once,
    "bar": lambda ax, k: (ax.bar([0, 1], [1, 1 / k], label="b"), ax.legend()),
    "hist": lambda ax, k: ax.hist(X / k, density=True),
    "errorbar": lambda ax, k: (ax.errorbar(X, X / k, 0.2, label="e"), ax.legend()),
    "fill_between": lambda ax, k: ax.fill_between(X, X / k),
    "contourf": lambda ax, k: ax.contourf(X, X, np.add.outer(X**2, k * X)),
    "clabel": lambda ax, k: ax.clabel(ax.contour(X, X, np.add.outer(X**2, k * X))),
    "imshow": lambda ax, k: ax.imshow(np.eye(k + 1), extent=(-1, 5, 0, 1)),
    "scatter": lambda ax, k: ax.scatter(X, X / k, rasterized=True),
    "annotate": lambda ax, k: ax.annotate(f"$x^{k}$", (0, 0), (1, 1), arrowprops={}),
    "patch": lambda ax, k: ax.axvspan(0, 1 / k),
}


@pytest.mark.parametrize("draw", DRAWINGS.values(), ids=DRAWINGS)
def test_a_reused_canvas_equals_a_drawing_from_scratch(draw):
    view = {"xlim": (-2, 2), "ylim": (-2, 2), "aspect": "auto"}
    panel = Panel(**view, background=lambda ax: ax.axhline(0.5, color="k", zorder=1.9))
    with house_style():
        scene = Scene(draw, [panel], {"k": K})
        first, _ = scene.picture([0])
        with scene.frame([0]):
            svg = scene.canvases[0].svg()
        reused, _ = scene.picture([2])
        with scene.frame([2]):
            assert scene.canvases[0].svg() != svg
        with scene.frame([0]):
            assert scene.canvases[0].svg() == svg

        fresh = Canvas(panel, alone=True)
        draw(fresh.ax, k=3)
        fresh.ax.set(**view)
        fresh.ax.set_axisbelow(True)
        if fresh.ax.images:  # the grid lies under a frame, even under an image
            fresh.ax.images[0].set_zorder(0.6)
        fresh.figure.canvas.draw()
    assert not np.array_equal(first, reused)
    expected = np.asarray(fresh.figure.canvas.buffer_rgba())[..., :3]
    assert np.array_equal(reused, expected)


def test_a_bare_panel_without_limits_fits_each_frame():
    with house_style():
        scene = Scene(lambda ax, k: ax.imshow(np.eye(k)), [Panel(small=True)], {"k": K})
        for i, k in [(2, 3), (0, 1)]:
            with scene.frame([i]):
                assert scene.canvases[0].ax.get_xlim() == (-0.5, k - 0.5)


def test_long_tick_labels_stay_inside_the_picture():
    panel = Panel(xlim=(0, 1), ylim=(-0.001, 0.001), ylabel="error")
    with house_style():
        picture, _ = Scene(lambda ax: None, [panel], {}).picture([])
        assert np.all(np.asarray(picture)[:, 0] == 255)
        assert np.any(np.asarray(picture)[:, :15] < 100)


def test_a_still_is_drawn_once_and_may_add_axes(shown, monkeypatch):
    monkeypatch.setenv("QMIMO_FIGURES", "page")
    bars = []
    still(
        lambda ax: bars.append(ax.figure.colorbar(ax.imshow(np.eye(2)))),
        SQUARE,
        alt="A key",
    )
    assert len(bars) == 1
    assert shown[0]["text/html"].count("<image") == 2


def test_a_page_holds_images_at_their_own_resolution(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 2, (7, 9))

    def draw(ax):
        ax.imshow(pixels, cmap="gray", interpolation="nearest")

    still(draw, Panel(axes=False), alt="Noise", save=tmp_path / "f.html")
    encoded = re.search(r'base64,([^"]+)', (tmp_path / "f.html").read_text("utf-8"))[1]
    image = Image.open(io.BytesIO(base64.b64decode(encoded)))
    assert np.array_equal(image, 255 * pixels)


def test_a_page_has_every_frame_in_order_and_ids_of_its_own(shown, monkeypatch):
    monkeypatch.setenv("QMIMO_FIGURES", "page")

    def draw(left, right, k, sign):
        left.plot(X, sign * X / k, "o")
        right.set_title("fixed")
        return f"{k} {sign}"

    for _ in range(2):
        live(draw, SQUARE, SQUARE, alt="Lines", k=K, sign=Slider("sign", [-1, 1]))
    frames = unpack(shown[0]["text/html"])["frames"]
    assert [f["readout"] for f in frames] == [
        f"{k} {s}" for k in (1, 2, 3) for s in (-1, 1)
    ]
    assert len({tuple(f["panels"][0]) for f in frames}) == 6
    assert len({tuple(f["panels"][1]) for f in frames}) == 1
    html = "".join(bundle["text/html"] for bundle in shown)
    ids = re.findall(r' id="([^"]+)"', html)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([^")]+)', html)) == set(ids)


@pytest.mark.parametrize("kind", [Slider, Choice, Steps])
def test_text_stays_text(shown, tmp_path, kind):
    text = "\"'></script>--><b>&"

    def draw(ax, k):
        ax.set_title(text)
        return text

    live(draw, SQUARE, alt=text, save=tmp_path / "f.html", k=kind(text, [text, 2]))
    html = (tmp_path / "f.html").read_text("utf-8")
    assert "<b>" not in html
    assert html.count("</script>") == html.count("<script") == 3
    assert unpack(html)["frames"][0]["readout"] == text
    assert "<b>" not in widgets(shown[0])[1].value


NOTEBOOK = """
import functools
scale = 10
def plain(k): return scale * k
@functools.cache
def cached(k): return scale * k
partial = functools.partial(plain)
def draw(ax, k): return f"{scale * k} {plain(k)} {cached(k)} {partial(k)}"
"""


def test_later_cells_do_not_change_an_earlier_figure(shown):
    notebook = {}
    exec(NOTEBOOK, notebook)
    live(notebook["draw"], SQUARE, alt="Nothing", k=K)
    exec("scale = plain = None", notebook)
    _, readout, slider, _ = widgets(shown[0])
    slider.index = 2
    assert readout.value == "30 30 30 30"


def test_an_error_under_a_slider_is_shown_and_then_forgotten(shown):
    def draw(ax, k):
        line(ax, k)
        return f"{1 / (3 - k)}"

    live(draw, SQUARE, alt="A line", k=K)
    image, readout, slider, _ = widgets(shown[0])
    before = bytes(image.value)
    slider.index = 2
    assert "ZeroDivisionError" in readout.value
    slider.index = 1
    assert (bytes(image.value), readout.value) == (before, "1.0")


def test_widgets_switch_step_and_reset(shown):
    controls = {
        "way": Choice("way", ["up", "down"]),
        "t": Steps("t", range(3), start=1),
    }
    live(lambda ax, way, t: f"{way} {t}", SQUARE, alt="Nothing", **controls)
    _, readout, switch, steps, reset = widgets(shown[0])
    _, back, forward, _ = steps.children
    switch.label = "down"
    seen = []
    for button in (forward, forward, back, back, back, reset):
        button.click()
        seen.append(readout.value)
    assert seen == ["down 2", "down 2", "down 1", "down 0", "down 0", "up 1"]


def test_a_widget_needs_nothing_that_ipywidgets_7_lacks(shown, monkeypatch):
    monkeypatch.delattr(ipywidgets.Widget, "_repr_mimebundle_", raising=False)
    live(line, SQUARE, alt="A line", k=K)
    assert widgets(shown[0])[1].value == "slope 1/2"


def test_a_page_draws_each_frame_once_after_the_first(shown, monkeypatch):
    monkeypatch.setenv("QMIMO_FIGURES", "page")
    drawn = []
    live(lambda ax, k: drawn.append(k), SQUARE, alt="Nothing", k=K)
    assert (drawn.count(1), drawn.count(3)) == (1, 1)


def test_the_fonts_are_those_that_come_with_matplotlib():
    with house_style():
        paths = [findfont(name) for name in matplotlib.rcParams["font.family"]]
    assert [Path(path).name for path in paths] == ["STIXGeneral.ttf", "DejaVuSans.ttf"]
    assert all(
        Path(path).is_relative_to(Path(matplotlib.get_data_path()).resolve())
        for path in paths
    )


def test_an_error_in_any_frame_stops_the_build(shown, monkeypatch):
    monkeypatch.setenv("QMIMO_FIGURES", "page")
    with pytest.raises(ValueError, match=r"(?s)drawn once.*'k': 1"):
        live(lambda ax, k: ax.set_xlabel(f"{k}"), SQUARE, alt="A label", k=K)


def test_slider_values_read_well():
    slider = Slider("a", [-1, None, 0.1 * 3], start=0.3, format="{} dB")
    assert (slider._texts, slider._start) == (["−1 dB", "none", "0.3 dB"], 2)
    assert Slider("b", [1, None], start=None)._start == 1
    assert Slider("b", [1, None], format=lambda b: b or "∞")._texts == ["1", "∞"]


BIG = Slider("n", range(21))
REFUSALS = {
    "xlim and ylim": lambda: Panel(xlim=(0, 1)),
    "wide and small": lambda: Panel(wide=True, small=True),
    "inches": lambda: Panel(axes=False, height=300),
    "from 2 to 400": lambda: Slider("k", range(10**12)),
    "one of 1, 2": lambda: Slider("k", [1, 2], start=0),
    "441 frames": lambda: live(None, SQUARE, alt="a", m=BIG, n=BIG),
    "k must be a Slider": lambda: live(line, SQUARE, alt="a", k=[1, 2]),
    "or use still": lambda: live(line, SQUARE, alt="a"),
    "one Panel": lambda: live(line, alt="a", k=K),
    "alt must": lambda: live(line, SQUARE, alt=" ", k=K),
    ".html, .svg, .pdf or .png": lambda: live(line, SQUARE, alt="a", save="f.gif", k=K),
    "none of the controls": lambda: live(
        line, SQUARE, alt="a", printed=[{"j": 1}], k=K
    ),
    "9 is not a value": lambda: live(line, SQUARE, alt="a", printed=[{"k": 9}], k=K),
    "positive whole": lambda: shades(0),
    "one x for each": lambda: error_rates(None, [1], []),
    "not 'sphere'": lambda: error_rates(None, [], [], "sphere"),
    "Choice 'k' from 2 to 5": lambda: Choice("k", range(6)),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSALS[message]()


def test_an_unknown_mode_is_refused(monkeypatch):
    monkeypatch.setenv("QMIMO_FIGURES", "html")
    with pytest.raises(ValueError, match="QMIMO_FIGURES"):
        live(line, SQUARE, alt="A line", k=K)


def test_error_rates_show_intervals_and_bounds():
    ax = Figure().subplots()
    seen = SimpleNamespace(ber=0.25, interval=(0.125, 0.5))
    unseen = SimpleNamespace(ber=0.0, interval=(0.0, 0.001))
    error_rates(ax, [0, 10], [seen, unseen], "lmmse")
    points, _, (bars,) = ax.containers[0].lines
    assert np.array_equal(
        points.get_xydata(), [[0, 0.25], [10, np.nan]], equal_nan=True
    )
    assert bars.get_segments()[0].tolist() == [[0, 0.125], [0, 0.5]]
    bound = ax.lines[-1]
    assert (bound.get_marker(), bound.get_xydata().tolist()) == ("v", [[10, 0.001]])
    assert points.get_color() == bound.get_color() == COLOURS["lmmse"]


def test_shades_darken_in_order():
    rgb = matplotlib.colors.to_rgba_array(shades(6))[:, :3]
    assert np.all(np.diff(rgb**2.2 @ [0.2126, 0.7152, 0.0722]) < 0)


def test_a_script_saves_a_figure_without_widgets_or_pyplot(tmp_path):
    script = """
import sys
from qmimo.figures import Panel, Slider, live
live(lambda ax, k: ax.plot([0, k]), Panel(axes=False), alt="A line", save="f.png",
     k=Slider("k", [1, 2]))
assert not {"ipywidgets", "matplotlib.pyplot"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    with Image.open(tmp_path / "f.png") as image:
        assert image.format == "PNG"
