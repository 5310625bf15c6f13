// Sets each formula as it comes near the window. Until then, or if it cannot be set,
// it shows as it was typed.
"use strict";

window.MathJax = {
  startup: {
    typeset: false,
    ready() {
      MathJax.startup.defaultReady();
      // None of these can make a link, or load anything.
      const packages = ["base", "ams", "newcommand", "noundefined", "boldsymbol", "mathtools",
        "cancel", "braket", "cases", "color", "textmacros", "textcomp", "upgreek", "gensymb"];
      const { input, output, mathjax } = MathJax._;
      const formatError = (_, error) => { throw error; };

      function set(prose) {
        const formulas = prose.querySelectorAll(".math:not(.set)");
        if (!formulas.length) return;
        // A reader of its own, so that one student's macros never change another's formulas.
        const reader = mathjax.mathjax.document(document, {
          InputJax: new input.tex_ts.TeX({ packages, formatError }),
          OutputJax: new output.svg_ts.SVG({ fontCache: "none" }),
          enableMenu: false,
        });
        for (const formula of formulas) {
          const typed = formula.textContent;
          try {
            // In "50% of them", TeX would take the rest of the line for a comment.
            const tex = typed.replace(/\\[^]|%/g, sign => (sign === "%" ? "\\%" : sign));
            const display = formula.classList.contains("display");
            const svg = reader.convert(tex, { display }).querySelector("svg");
            if (svg.querySelector("a, [href], [id], [class], foreignObject")) continue;
            svg.setAttribute("aria-label", typed);
            formula.replaceChildren(svg);
            formula.classList.add("set");
          } catch {
            formula.title = "This formula has an error, and is shown as it was typed.";
          }
        }
      }

      const near = new IntersectionObserver(entries => {
        for (const { target, isIntersecting } of entries) {
          if (!isIntersecting) continue;
          for (const prose of target.querySelectorAll(".prose")) set(prose);
        }
      }, { rootMargin: "1500px" });
      for (const each of document.querySelectorAll("article, .rubric, .student")) near.observe(each);
      document.addEventListener("toggle", ({ target }) => {
        if (target.open) setTimeout(() => target.querySelectorAll(".prose").forEach(set));
      }, true);
    },
  },
};
