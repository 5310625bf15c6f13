"""Scripts that measure a page in the browser."""

LAPTOP, PHONE = {"width": 1366, "height": 660}, {"width": 390, "height": 700}
SIDEWAYS_PHONE = {"width": 740, "height": 340}
HEADER = 48  # px of the window that the bar at the top covers
LEGIBLE = 10  # px

SETTLED = """async () => {
    await MathJax.startup.promise;
    document.body.offsetHeight;
    await document.fonts.ready;
    await window.book?.settled;
}"""
# matplotlib draws a label either as text, or as outlines of 100 units to the em.
FIGURE = """figure => {
    const scale = e => Math.hypot(e.getScreenCTM().a, e.getScreenCTM().b);
    const shown = e => e.getBoundingClientRect().width > 0;
    const outlines = [...figure.querySelectorAll("g[transform*=scale]:has(> use)")];
    const texts = [...figure.querySelectorAll("text")];
    const size = e => parseFloat(getComputedStyle(e).fontSize);
    const largest = e => e.children.length ? Math.max(...[...e.children].map(size))
        : size(e);
    const sizes = [
        ...outlines.filter(shown).map(e => 100 * scale(e)),
        ...texts.filter(shown).map(e => largest(e) * scale(e)),
    ];
    return {
        name: figure.closest("figure")?.id ?? "a figure with no caption",
        height: Math.round(figure.getBoundingClientRect().height),
        label: Math.min(99, ...sizes),
    };
}"""
# Set every control to its "first" or "last" value, or back to its "start".
SET_CONTROLS = """async (figure, end) => {
    const moved = input => ["input", "change"].forEach(
        kind => input.dispatchEvent(new Event(kind, {bubbles: true})));
    for (const input of figure.querySelectorAll("input[type=range]")) {
        input.value = {first: input.min, last: input.max}[end] ?? input.defaultValue;
        moved(input);
    }
    const radios = [...figure.querySelectorAll("input[type=radio]")];
    for (const group of Object.values(Object.groupBy(radios, radio => radio.name))) {
        const radio = {first: group[0], last: group.at(-1)}[end]
            ?? group.find(radio => radio.defaultChecked);
        radio.checked = true;
        moved(radio);
    }
    await new Promise(done => requestAnimationFrame(() => setTimeout(done, 30)));
}"""
FORMULAS = """() => [...document.querySelectorAll("article div.math")].map(e => ({
    name: e.closest(".equation")?.id
        ?? MathJax.startup.document.getMathItemsWithin(e)[0]?.math.trim().slice(0, 50),
    excess: e.scrollWidth - e.clientWidth,
}))"""
BROKEN_FORMULAS = """() => [...document.querySelectorAll("article .math")]
    .filter(e => !e.querySelector("mjx-container")
        || e.querySelector("mjx-merror, mjx-mtext[style*='color: red']"))
    .map(e => e.querySelector("[data-mjx-error]")?.dataset.mjxError + ": "
        + (MathJax.startup.document.getMathItemsWithin(e)[0]?.math ?? e.textContent))"""
RAW_TEX = r"""() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, style, svg, mjx-container")
        .forEach(e => e.remove());
    return article.textContent.match(/.{0,30}(\$|\\[a-zA-Z(\[]).{0,30}/g) ?? [];
}"""
SIDEWAYS = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
# The theme clips the article, so what sticks out of it may be cut off and not scroll.
CUT_OFF = """() => {
    const article = document.querySelector("article");
    const scrolls = e => e !== article
        && (getComputedStyle(e).overflowX !== "visible" || scrolls(e.parentElement));
    return [...article.querySelectorAll("p, pre, table, img, mjx-math, input, summary")]
        .filter(e => e.getBoundingClientRect().right > innerWidth + 1)
        .filter(e => !scrolls(e.parentElement))
        .map(e => `${e.tagName} ${e.textContent.slice(0, 60)}`);
}"""
# Tables and printed results that are partly out of sight, even if they can be scrolled.
CLIPPED = """() => {
    const clips = e => e.tagName !== "ARTICLE" && (clips(e.parentElement)
        || e.scrollWidth > e.clientWidth + 1
        && getComputedStyle(e).overflowX !== "visible");
    const results = "article :is(table, .cell_output :is(pre, p), .doctest pre)";
    return [...document.querySelectorAll(results)]
        .filter(clips).map(e => e.textContent.trim().slice(0, 60));
}"""
# What the text says of left and right, near a figure whose panels are stacked.
SIDES = r"""() => [...document.querySelectorAll("figure .sheet")].flatMap(sheet => {
    const tops = [...sheet.children].map(panel => panel.getBoundingClientRect().top);
    if (Math.max(...tops) - Math.min(...tops) < 1) return [];
    const figure = sheet.closest("figure");
    const texts = [
        figure.querySelector("figcaption").textContent, sheet.parentElement.ariaLabel];
    let next = figure.closest(".cell");
    while ((next = next?.nextElementSibling)?.matches("p, details"))
        texts.push(next.textContent);
    const side = "(?:left|right)";
    const sides = new RegExp(`\\b(Left|Right)[:,]|\\(${side}\\)|(On|At) (the )?${side}`
        + `|\\b${side}(-hand)? (panel|picture|plot|graph|of Figure)`, "g");
    return (texts.join(" ").match(sides) ?? [])
        .map(words => `${figure.id} is stacked, but the text says "${words}"`);
})"""
# The figures in which Play, pressed first, leaves out the beginning.
LATE_STARTS = """() => [...document.querySelectorAll(".control.steps")].filter(row => {
    const range = row.querySelector("input"), play = row.querySelector(".play");
    play.click();
    const shown = +range.value;
    row.closest(".live-figure").querySelector(".reset").click();
    return shown !== (+range.defaultValue ? 0 : 1);
}).map(row => row.closest("figure")?.id)"""
# Numbers of equations that are not wholly in the window's width.
HIDDEN_NUMBERS = """() => [...document.querySelectorAll(".equation > .label")]
    .filter(e => !(e.offsetWidth && e.getBoundingClientRect().right <= innerWidth))
    .map(e => e.textContent)"""
FORMULA_STOPS = """() => [...document.querySelectorAll("article :is(.math, .math *)")]
    .filter(e => e.tabIndex >= 0 && e.scrollWidth <= e.clientWidth).length"""
# The controls that change no picture, wherever the others stand at their start or ends.
IDLE_CONTROLS = f"""async figure => {{
    const setAll = {SET_CONTROLS};
    const inputs = [...figure.querySelectorAll("input")];
    const controls = Object.values(
        Object.groupBy(inputs, (e, i) => e.type === "radio" ? e.name : `range ${{i}}`));
    const picture = input => {{
        input.dispatchEvent(new Event("input", {{bubbles: true}}));
        return figure.querySelector(".panels")?.innerHTML;
    }};
    const works = ([input, ...others]) => 1 < new Set(others.length
        ? [input, ...others].map(radio => (radio.checked = true, picture(radio)))
        : [0, 1, input.max].map(value => (input.value = value, picture(input)))).size;
    const idle = new Set(controls.keys());
    for (const end of ["start", "last", "first"]) for (const i of idle) {{
        await setAll(figure, end);
        if (works(controls[i])) idle.delete(i);
    }}
    return [...idle];
}}"""
