// A class has thousands of formulas, but few different ones: each is typeset once.
window.MathJax = {
  chtml: { matchFontHeight: false },
  options: { enableMenu: false, enableAssistiveMml: false },
  tex: { packages: ["base", "ams", "boldsymbol"] },
  startup: {
    typeset: false,
    async pageReady() {
      const typeset = new Map();
      for (const formula of document.querySelectorAll("tex-")) {
        const tex = formula.textContent;
        if (!typeset.has(tex)) {
          typeset.set(tex, MathJax.tex2chtml(tex, { display: false }).firstChild);
        }
        const container = document.createElement("mjx-container");
        container.setAttribute("jax", "CHTML");
        container.setAttribute("role", "math");
        container.setAttribute("aria-label", tex);
        container.append(typeset.get(tex).cloneNode(true));
        formula.replaceWith(container);
      }
      const style = MathJax.chtmlStylesheet();
      style.textContent = style.textContent.replace(
        /url\("[^"]*?(MathJax_[\w-]+\.woff)"\)/g,
        (_, name) => `url("data:font/woff;base64,${FONTS[name]}")`,
      );
      document.head.append(style);
      // A font that is first needed while printing would come too late.
      await Promise.all([...document.fonts].map((font) => font.load()));
      document.getElementById("wait").remove();
    },
  },
};
