// What the other scripts share.
window.book = Object.assign(window.book ?? {}, {
  // A page opened from a file may not fetch, but it may load a script. Each of the
  // build's data scripts hands its content to `receive`.
  load: (url) => new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: url });
    script.onload = () => { resolve(script.content); script.remove(); };
    script.onerror = () => reject(new Error(`${url} could not be loaded`));
    document.head.append(script);
  }),
  receive(content) { document.currentScript.content = content; },

  fit(root = document) {
    book.fitTables(root);
    book.fitFormulas(root);
  },

  // A table that is too wide is set tighter. Failing that, each row becomes a block,
  // in which each cell repeats its heading. A clipped number would be a wrong number.
  fitTables(root) {
    const tables = [...root.querySelectorAll("article table:has(> thead)")];
    const tooWide = () => tables.filter((table) => table.scrollWidth > table.parentElement.clientWidth + 1);
    for (const heading of root.querySelectorAll(".cell-heading")) heading.remove();
    for (const table of tables) table.classList.remove("tight", "stacked");
    for (const table of tooWide()) {
      table.classList.add("tight");
      // A line may break anywhere but at the sign of an exponent.
      for (const cell of table.querySelectorAll("td")) cell.classList.toggle("wraps", !/\de-\d/.test(cell.textContent));
    }
    for (const table of tooWide()) {
      table.classList.replace("tight", "stacked");
      for (const cell of table.querySelectorAll("tbody > tr > *")) {
        const heading = Object.assign(document.createElement("div"), { className: "cell-heading" });
        heading.append(...table.rows[0].cells[cell.cellIndex].cloneNode(true).childNodes);
        cell.prepend(heading);
      }
    }
  },

  // A formula that is a little too wide shrinks. One that is far too wide scrolls.
  fitFormulas(root = document) {
    const formulas = [...root.querySelectorAll("div.math")];
    for (const formula of formulas) formula.style.fontSize = "";
    const fits = formulas.map((formula) => formula.clientWidth / formula.scrollWidth);
    formulas.forEach((formula, i) => {
      if (fits[i] < 1) formula.style.fontSize = `${Math.max(0.8, fits[i] - 0.01)}em`;
    });
    // The keyboard needs to stop only where there is something to scroll.
    const boxes = [...formulas, ...root.querySelectorAll(".pst-scrollable-table-container")];
    const scrolls = boxes.map((box) => box.scrollWidth > box.clientWidth + 1);
    boxes.forEach((box, i) => {
      if (scrolls[i]) box.tabIndex = 0;
      else box.removeAttribute("tabindex");
    });
  },
});

// Resolved when the formulas are typeset, and the page has its final height.
book.settled = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve))
  .then(async () => {
    await MathJax.startup.promise;
    document.body.offsetHeight; // a layout starts the loading of the fonts it needs
    await document.fonts.ready;
    book.fit();
    let width = innerWidth;
    addEventListener("resize", () => {
      if (width !== innerWidth) book.fit();
      width = innerWidth;
    });
    addEventListener("toggle", (event) => book.fit(event.target), true);
  });
