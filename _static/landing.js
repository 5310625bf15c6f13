// Land on a link's target, and come back to where the reader was. The browser aims
// before the formulas are typeset, which moves everything.
const stateAtLoad = history.state; // Sphinx's own script clears it
addEventListener("DOMContentLoaded", () => {
  const article = document.querySelector("article");
  const folds = [...article.querySelectorAll("details")];
  const blocks = [...article.querySelectorAll("h1, h2, h3, p, li, tr, dt, pre, figure, div.math")];
  const top = (element) => element.getBoundingClientRect().top;
  let hasMoved = false, isSettled = false, timer;

  function remember() {
    const block = blocks.findIndex((b) => top(b) > 0 && !b.closest("details:not([open])"));
    const place = { block, top: block < 0 ? -scrollY : top(blocks[block]), open: folds.map((f) => f.open) };
    history.replaceState({ ...history.state, place }, "");
  }

  function restore(place) {
    folds.forEach((fold, i) => { fold.open = place.open[i]; });
    book.fit();
    scrollBy(0, top(blocks[place.block] ?? document.documentElement) - place.top);
  }

  function unfold(element) {
    for (let fold = element; (fold = fold.parentElement?.closest("details")); ) {
      if (fold.open) continue;
      fold.open = true;
      book.fit(fold);
    }
  }

  function land() {
    const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    if (!target) return;
    unfold(target);
    target.scrollIntoView();
    // After a search, the word may be screens below the heading of its section.
    const found = book.markFound(target);
    if (!found) return;
    unfold(found.startContainer);
    if (found.getBoundingClientRect().bottom > innerHeight) scrollBy(0, top(found) - innerHeight / 3);
  }

  function arrive() {
    clearTimeout(timer);
    if (history.state?.place) restore(history.state.place);
    else land();
  }

  history.replaceState(stateAtLoad, "");
  history.scrollRestoration = "manual";
  for (const kind of ["wheel", "touchmove", "keydown", "pointerdown"]) {
    addEventListener(kind, () => { hasMoved = true; }, { once: true, passive: true });
  }
  arrive();
  book.settled = book.settled.then(() => {
    if (!hasMoved) arrive();
    isSettled = true;
  });
  addEventListener("popstate", () => setTimeout(arrive));
  addEventListener("pageshow", (event) => event.persisted && arrive());
  addEventListener("scroll", () => {
    clearTimeout(timer);
    if (isSettled) timer = setTimeout(remember, 400);
  });
  addEventListener("click", (event) => {
    const link = event.target.closest("a[href]");
    if (link?.href === location.href) {
      event.preventDefault();
      land();
    } else if (link) {
      clearTimeout(timer);
      remember();
    }
  });
});
