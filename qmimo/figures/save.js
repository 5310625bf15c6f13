// Save the figure as it stands, as one SVG file in light colours that needs no style sheet.
((figure) => {
  const LINE = 15.5, LETTER = 5.5; // points
  const all = (selector, root = figure) => [...root.querySelectorAll(selector)];
  function make(name, attributes, ...children) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const pair of Object.entries(attributes)) element.setAttribute(...pair);
    element.append(...children);
    return element;
  }

  // The panels in rows, as a laptop shows them, with their sizes in points.
  function rowsOf(room) {
    const rows = [];
    for (const svg of all(".sheet > svg")) {
      const width = 72 * svg.style.getPropertyValue("--inches"), box = svg.viewBox.baseVal;
      if (!rows.length || rows.at(-1).width + width > room + 1) rows.push({ width: 0, height: 0, panels: [] });
      const row = rows.at(-1), height = (width * box.height) / box.width;
      row.panels.push({ svg, x: row.width, width, height });
      row.width += width;
      row.height = Math.max(row.height, height);
    }
    return rows;
  }

  function standalone() {
    const width = 72 * figure.querySelector(".stage").style.getPropertyValue("--laptop-w"), parts = [];
    let y = 0;
    for (const row of rowsOf(width)) {
      for (const { svg, x, ...size } of row.panels) {
        const place = { x: x + (width - row.width) / 2, y, ...size, viewBox: svg.getAttribute("viewBox") };
        parts.push(make("svg", place, ...svg.cloneNode(true).childNodes));
      }
      y += row.height;
    }
    const values = all(".control").map((row) => all(".name, .value", row).map((e) => e.textContent).join(": "));
    const lines = new RegExp(`\\S.{0,${Math.floor(width / LETTER)}}(?=\\s|$)|\\S+`, "g");
    const font = { "font-family": "STIXGeneral, 'Times New Roman', serif", "font-size": 11.5, "text-anchor": "middle" };
    for (const text of [figure.querySelector(".readout")?.textContent ?? "", values.join(", ")]) {
      for (const line of text.match(lines) ?? []) parts.push(make("text", { x: width / 2, y: (y += LINE) - 4, ...font }, line));
    }
    const whole = make(
      "svg",
      { width: `${width}pt`, height: `${y}pt`, viewBox: `0 0 ${width} ${y}`, "stroke-linejoin": "round" },
      make("title", {}, figure.querySelector(".panels").getAttribute("aria-label")),
      make("rect", { width, height: y, fill: "#fff" }),
      ...parts,
    );
    for (const image of all(".night", whole)) image.remove();
    // svg.py names a class after its light colour.
    for (const shape of all("[class]", whole)) {
      for (const [, part, colour] of shape.getAttribute("class").matchAll(/\b([fs])r?-([\da-f]{6})/g)) {
        shape.setAttribute(part === "f" ? "fill" : "stroke", `#${colour}`);
      }
      shape.removeAttribute("class");
    }
    // Editors read SVG 1.1, which has no plain href.
    whole.setAttributeNS("http://www.w3.org/2000/xmlns/", "xmlns:xlink", "http://www.w3.org/1999/xlink");
    for (const use of all("[href]", whole)) {
      const href = use.getAttribute("href");
      use.removeAttribute("href");
      use.setAttributeNS("http://www.w3.org/1999/xlink", "xlink:href", href);
    }
    return new XMLSerializer().serializeToString(whole);
  }

  figure.querySelector(".save").onclick = () => {
    const href = URL.createObjectURL(new Blob([standalone()], { type: "image/svg+xml" }));
    const download = `${figure.closest("figure[id]")?.id ?? "figure"}.svg`;
    Object.assign(document.createElement("a"), { href, download }).click();
  };
})(document.currentScript.parentElement);
