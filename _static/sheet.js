// Before printing, give the formula sheet the largest type that fits two pages.
addEventListener("beforeprint", () => {
  const sheet = document.querySelector(".formula-sheet");
  if (!sheet) return;
  const HEIGHT = (245 / 25.4) * 96; // px under the title, on A4 and on Letter
  const formulas = [...sheet.querySelectorAll("div.math")];
  sheet.classList.add("on-paper", "side-by-side");
  for (let points = 11; points >= 5; points -= 0.25) {
    sheet.style.fontSize = `${points}pt`;
    for (const formula of formulas) formula.style.fontSize = "";
    const fits = formulas.map((formula) => formula.clientWidth / formula.scrollWidth);
    formulas.forEach((formula, i) => {
      if (fits[i] < 1) formula.style.fontSize = `${fits[i] - 0.02}em`;
    });
    if (sheet.offsetHeight <= HEIGHT) break;
  }
  sheet.classList.remove("side-by-side");
});
addEventListener("afterprint", () => {
  const sheet = document.querySelector(".formula-sheet");
  sheet?.classList.remove("on-paper");
  sheet?.removeAttribute("style");
  if (sheet) window.book?.fit();
});
