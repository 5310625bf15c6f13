"""Saved figures, opened from a file with the network blocked."""

from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect

from qmimo.figures import Choice, Panel, Slider, Steps, live, still
from tools import ROOT

PHONE, SIDEWAYS, LAPTOP = (390, 700), (740, 340), (1366, 660)
HEADER = 48
PANEL = Panel(xlim=(0, 1), ylim=(0, 1), xlabel="x", ylabel="y", title="a title")
SMALL = Panel(small=True, title="a title")
LAYOUTS = {"two": [PANEL] * 2, "wide": [PANEL], "3": [SMALL] * 3, "4": [SMALL] * 4}
LONG = (
    "Three fixed points: BP ends at a BER of 0.13, "
    "while the best of them has a BER of 0.0037."
)
START = "<b>2</b> at 10, step 0"


def draw(*axes, bits, snr_db, t):
    axes[0].plot([0, 1], [t / 3, snr_db / 30])
    axes[-1].imshow(np.eye(bits or 8), extent=(0, 1, 0, 1))
    return LONG if snr_db == 0 else f"<b>{bits}</b> at {snr_db}, step {t}"


def heat(ax):
    ax.imshow([[0, 1]], cmap="Blues", extent=(0, 1, 0, 1), aspect="auto")


def paint(bare, raster):
    """Fill known places with colours that the dark theme must treat differently."""
    bare.axvspan(0, 0.25, color="black")
    bare.axvspan(0.25, 0.5, color="white")
    bare.axvspan(0.5, 1, color="#E69F00")
    bare.text(0.87, 0.5, "■", size=30, ha="center", va="center", color="black")
    raster.imshow([[1]], cmap="gray", vmin=0, vmax=1, extent=(0, 1, 0, 1))
    raster.plot([0.5, 0.5], [0.2, 0.8], color="black", linewidth=20)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    controls = {
        "bits": Choice("bits b", [2, None]),
        "snr_db": Slider("SNR", [0, 10, 30], start=10, format="{} dB"),
        "t": Steps("iteration t", range(3)),
    }
    for name, panels in LAYOUTS.items():
        live(draw, *panels, alt='A "line"', save=folder / f"{name}.html", **controls)
    bare = Panel(axes=False, xlim=(0, 1), ylim=(0, 1))
    still(paint, bare, bare, alt="Colours", save=folder / "still.html")
    still(heat, bare, alt="A heat map", save=folder / "still-heat.html")
    midway = controls | {"t": Steps("iteration t", range(4), start=2)}
    live(draw, PANEL, alt="Midway", save=folder / "midway.html", **midway)
    return folder


@pytest.fixture
def visit(browser, folder):
    contexts, faults = [], []

    def visit(name="two", size=LAPTOP, query="", script="", **options):
        viewport = {"width": size[0], "height": size[1]}
        contexts.append(browser.new_context(viewport=viewport, offline=True, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("requestfailed", lambda request: faults.append(request.url))
        page.add_init_script(script)
        page.goto((folder / f"{name}.html").as_uri() + query)
        if "still" not in name and options.get("java_script_enabled", True):
            page.locator("[data-setting]").first.wait_for()
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not faults


def picture(page):
    return page.locator(".panels").screenshot()


def button(page, name):
    return page.get_by_role("button", name=name)


def reads(page, text):
    expect(page.locator(".readout")).to_have_text(text)


def test_the_keyboard_works_every_control(visit):
    page = visit()
    before, shapes = picture(page), page.locator(".panels").inner_html()
    for key in ["Tab", "ArrowRight", "Tab", "End", "Tab", "Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    reads(page, "<b>None</b> at 30, step 1")
    snr = page.get_by_role("slider", name="SNR")
    expect(snr).to_have_attribute("aria-valuetext", "30 dB")
    assert picture(page) != before
    button(page, "Reset").press("Space")
    reads(page, START)
    assert page.locator(".panels").inner_html() == shapes


def test_a_finger_works_every_control(visit):
    page = visit(size=PHONE, has_touch=True, is_mobile=True)
    snr = page.get_by_role("slider", name="SNR")
    box = snr.bounding_box()
    snr.tap(position={"x": box["width"] - 5, "y": box["height"] / 2})
    page.get_by_role("radio", name="none").tap()
    for name in ("Step forward", "Step forward", "Step back"):
        button(page, name).tap()
    reads(page, "<b>None</b> at 30, step 1")


def test_play_pauses_stops_at_the_end_and_starts_again(visit):
    page = visit()
    page.clock.install(time=0)
    page.clock.pause_at(60)
    button(page, "Play").click()
    button(page, "Pause").click()
    page.clock.run_for(5000)
    reads(page, "<b>2</b> at 10, step 1")
    for first in (2, 0):
        button(page, "Play").click()
        reads(page, f"<b>2</b> at 10, step {first}")
        page.clock.run_for(5000)
        reads(page, "<b>2</b> at 10, step 2")
    expect(button(page, "Step forward")).to_be_disabled()


def test_play_tells_the_story_from_its_start_unless_the_reader_has_moved(visit):
    page = visit("midway")
    page.clock.install(time=0)
    page.clock.pause_at(60)
    for presses, step in [
        (["Play"], 0),
        (["Reset", "Step back", "Step forward", "Play"], 3),
        (["Reset", "Play"], 0),
    ]:
        for name in presses:
            button(page, name).click()
        reads(page, f"<b>2</b> at 10, step {step}")


def test_a_finger_that_scrolls_from_a_slider_leaves_it(visit):
    page = visit(size=PHONE, has_touch=True, is_mobile=True)
    page.add_style_tag(content="body { height: 300vh }")
    box = page.get_by_role("slider", name="SNR").bounding_box()
    touch = page.context.new_cdp_session(page)

    def swipe(dx, dy):
        x, y = box["x"] + box["width"] - 5, box["y"] + box["height"] / 2
        for i, kind in enumerate(["touchStart", *["touchMove"] * 5, "touchEnd"]):
            points = [{"x": x + dx * i / 5, "y": y + dy * i / 5}] if i < 6 else []
            touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": points}
            )

    swipe(10 - box["width"], 0)
    reads(page, LONG)
    swipe(0, -150)
    page.wait_for_function("scrollY > 50")
    reads(page, LONG)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_figure_fits_a_phone_held_sideways(visit, layout):
    page = visit(layout, SIDEWAYS)
    page.get_by_role("slider", name="SNR").press("Home")
    reads(page, LONG)
    sheet, tray, words = (
        page.locator(part).bounding_box() for part in (".sheet", ".tray", ".words")
    )
    assert sheet["x"] + sheet["width"] <= min(tray["x"], words["x"])
    assert page.locator(".live-figure").bounding_box()["height"] <= SIDEWAYS[1] - HEADER
    assert page.evaluate("document.documentElement.scrollWidth") <= SIDEWAYS[0]


@pytest.mark.parametrize("size", [PHONE, LAPTOP])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_figure_fits_legibly_and_its_controls_stay_put(visit, layout, size):
    page = visit(layout, size)
    before = page.locator(".tray").bounding_box()
    page.get_by_role("slider", name="SNR").press("Home")
    reads(page, LONG)
    assert page.locator(".tray").bounding_box() == before
    figure = page.locator(".live-figure").bounding_box()
    assert before["y"] + before["height"] - figure["y"] <= size[1] - HEADER
    assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    for panel in page.locator(".sheet > svg").all():
        box = panel.bounding_box()
        assert box["y"] + box["height"] <= page.locator(".words").bounding_box()["y"]
        assert 10.5 * panel.evaluate("svg => svg.getScreenCTM().a") >= 11  # a tick


@pytest.mark.parametrize(("size", "rows"), [(LAPTOP, 1), (PHONE, 2)])
def test_panels_stack_only_on_a_phone(visit, size, rows):
    panels = visit(size=size).locator(".sheet > svg").all()
    assert len({panel.bounding_box()["y"] for panel in panels}) == rows


def test_the_first_frame_needs_no_javascript(visit):
    page = visit(java_script_enabled=False)
    expect(button(page, "Full screen")).to_be_hidden()
    assert picture(page) == picture(visit())


def greys(page):
    """The brightness, from 0 to 1, at the places that `paint` fills."""
    image = Image.open(BytesIO(picture(page))).convert("L")
    places = {"black": 0.07, "white": 0.19, "orange": 0.3, "on orange": 0.43}
    places |= {"raster": 0.65, "on raster": 0.75}
    return {
        name: image.getpixel((int(x * image.width), int(0.53 * image.height))) / 255
        for name, x in places.items()
    }


def test_the_dark_theme_swaps_ink_and_paper_but_not_on_a_raster(visit):
    page = visit("still", color_scheme="dark")
    dark = greys(page)
    assert min(dark["black"], dark["raster"]) > 0.85
    assert max(dark["white"], dark["on raster"], dark["on orange"]) < 0.12
    assert dark["orange"] > 0.6
    light = greys(visit("still"))
    assert (light["black"], light["white"]) == (0, 1)
    page.emulate_media(media="print")
    assert greys(page) == light


def test_a_heat_map_is_ink_on_the_paper_of_either_theme(visit):
    page = visit("still-heat", color_scheme="dark")
    dark = greys(page)
    page.emulate_media(media="print")
    printed = greys(page)
    nothing, most = "orange", "raster"  # places in the two halves
    assert dark[nothing] < 0.15 and dark[most] > 0.75
    assert printed[nothing] > 0.95 and printed[most] < 0.25


@pytest.mark.parametrize("name", ["two", "4", "still-heat"])
def test_the_saved_svg_is_the_figure_as_it_stands_in_light_colours(
    visit, name, tmp_path
):
    def pixels(png):
        return np.asarray(Image.open(BytesIO(png)).convert("L").resize((70, 28)), float)

    page = visit(name, PHONE, color_scheme="dark")
    if is_live := "still" not in name:
        page.get_by_role("radio", name="none").check()
        page.get_by_role("slider", name="SNR").press("Home")
    with page.expect_download() as download:
        button(page, "Save as SVG").click()
    path = tmp_path / download.value.suggested_filename
    download.value.save_as(path)
    texts = ElementTree.parse(path).findall("{*}text")
    caption = f"{LONG} bits b: none, SNR: 0 dB, iteration t: 0" if is_live else ""
    assert " ".join(text.text for text in texts) == caption
    assert "light-dark" not in path.read_text(encoding="utf-8")

    page.set_viewport_size({"width": LAPTOP[0], "height": LAPTOP[1]})
    page.emulate_media(color_scheme="light")
    page.add_style_tag(content=".title { transform: none !important }")
    shown = pixels(page.locator(".sheet").screenshot())
    page.goto(path.as_uri())
    box = page.locator(":root").bounding_box()
    box["height"] -= len(texts) * 15.5 * 96 / 72
    assert abs(pixels(page.screenshot(clip=box)) - shown).mean() < 2


@pytest.mark.parametrize(("theme", "system"), [("dark", "light"), ("light", "dark")])
def test_the_theme_of_the_page_overrules_the_system(visit, theme, system):
    page = visit("still", color_scheme=system)
    page.evaluate(f"document.documentElement.dataset.theme = '{theme}'")
    assert greys(page) == greys(visit("still", color_scheme=theme))


def test_print_shows_values_in_place_of_controls(visit):
    page = visit()
    page.get_by_role("radio", name="none").check()
    page.emulate_media(media="print")
    expect(page.locator("input:visible, button:visible")).to_have_count(0)
    expect(page.locator(".value:visible")).to_have_text(["none", "10 dB", "0"])


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_nothing_serious(visit, scheme):
    found = Axe().run(visit(color_scheme=scheme)).response["violations"]
    assert [v["id"] for v in found if v["impact"] in ("serious", "critical")] == []


@pytest.mark.parametrize("script", ["", "delete Element.prototype.requestFullscreen"])
@pytest.mark.parametrize("name", ["two", "still"])
def test_full_screen_enlarges_the_figure_and_returns(visit, name, script):
    page = visit(name, script=script)
    before = page.locator(".sheet").bounding_box()
    button(page, "Full screen").click()
    expect(button(page, "Leave full screen")).to_be_in_viewport(ratio=1)
    expect(page.locator(".sheet")).to_be_in_viewport(ratio=0.99)
    assert page.locator(".sheet").bounding_box()["width"] > 1.4 * before["width"]
    button(page, "Leave full screen").click()
    expect(page.get_by_role("button", name="Full screen", exact=True)).to_be_focused()
    assert page.locator(".sheet").bounding_box() == before


@pytest.mark.parametrize("clipboard", [True, False])
def test_a_copied_link_restores_the_controls(visit, clipboard):
    permissions = ["clipboard-read", "clipboard-write"]
    script = "" if clipboard else "delete Navigator.prototype.clipboard"
    page = visit(permissions=permissions, script=script)
    page.get_by_role("radio", name="none").check()
    page.get_by_role("slider", name="SNR").press("End")
    button(page, "Copy a link").click()
    expect(page.get_by_role("status")).to_contain_text("copied" if clipboard else "bar")
    link = page.evaluate("navigator.clipboard?.readText() ?? location.href")
    query = "?figure.bits=none&figure.snr_db=30+dB&figure.t=0#figure"
    assert link.endswith(f"/two.html{query}")
    opened = visit(query=query)
    reads(opened, "<b>None</b> at 30, step 0")
    expect(opened.locator("figure:target")).to_be_in_viewport()
    assert opened.inner_html(".panels") == page.inner_html(".panels")


def test_a_link_overrules_what_is_remembered_and_a_later_move_the_link(visit):
    page = visit(script=(ROOT / "_static" / "settings.js").read_text(encoding="utf-8"))
    button(page, "Step forward").click()
    page.goto(f"{page.url}?figure.t=2")
    reads(page, "<b>2</b> at 10, step 2")
    button(page, "Step back").click()
    page.reload()
    reads(page, "<b>2</b> at 10, step 1")


def test_a_malformed_link_sets_only_what_it_names_rightly(visit):
    query = "?figure.bits=<img>&figure.snr_db=%E0%A4%A&other.t=2&=&figure.t=1#%"
    reads(visit(query=query), "<b>2</b> at 10, step 1")
