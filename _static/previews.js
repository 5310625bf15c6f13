// Show what a reference points to, while the mouse or the keyboard is on it.
addEventListener("DOMContentLoaded", () => {
  const folder = `${document.documentElement.dataset.content_root}_static/previews`;
  const card = Object.assign(document.createElement("div"), { id: "preview", hidden: true });
  card.setAttribute("role", "tooltip");
  document.querySelector("article").append(card);
  let current = null, timer;

  async function show(link) {
    hide();
    current = link;
    const html = await book.load(`${folder}/${link.dataset.preview}.js`);
    await book.settled;
    if (current !== link) return;
    card.innerHTML = html;
    card.hidden = false;
    card.style.visibility = "hidden";
    await MathJax.typesetPromise([card]);
    if (current !== link) return;
    book.fit(card);
    place(link.getBoundingClientRect());
    card.style.visibility = "";
    link.setAttribute("aria-describedby", card.id);
  }

  function place(link) {
    const gap = 8, below = innerHeight - link.bottom - 2 * gap, above = link.top - 2 * gap;
    Object.assign(card.style, { left: 0, maxHeight: "" });
    const { width, height } = card.getBoundingClientRect();
    const isBelow = height <= below || below > above;
    // A tall card goes beside the link, which must stay clear for a click.
    const right = innerWidth - link.right;
    if (height > Math.max(below, above) && Math.max(link.left, right) > width + 2 * gap) {
      const left = right > link.left ? link.right + gap : link.left - gap - width;
      const top = Math.max(gap, Math.min(link.top - height / 2, innerHeight - height - gap));
      Object.assign(card.style, { left: `${left}px`, top: `${top}px` });
      return;
    }
    const left = Math.min(link.left - width / 2, document.documentElement.clientWidth - width - gap);
    Object.assign(card.style, {
      left: `${Math.max(gap, left)}px`,
      top: `${isBelow ? link.bottom + gap : link.top - gap - Math.min(height, above)}px`,
      maxHeight: `${isBelow ? below : above}px`,
    });
  }

  function hide() {
    clearTimeout(timer);
    current?.removeAttribute("aria-describedby");
    current = null;
    card.hidden = true;
    MathJax.typesetClear?.([card]);
    card.replaceChildren();
  }

  function later(action) {
    clearTimeout(timer);
    timer = setTimeout(action, 150);
  }

  for (const link of document.querySelectorAll("a[data-preview]")) {
    link.addEventListener("pointerenter", (event) => {
      if (event.pointerType !== "touch") later(() => show(link));
    });
    link.addEventListener("pointerleave", () => later(hide));
    link.addEventListener("focus", () => link.matches(":focus-visible") && show(link));
    link.addEventListener("blur", hide);
    link.addEventListener("click", hide);
  }
  card.addEventListener("pointerenter", () => clearTimeout(timer));
  card.addEventListener("pointerleave", () => later(hide));
  addEventListener("keydown", (event) => event.key === "Escape" && hide());
  addEventListener("scroll", () => card.hidden || place(current.getBoundingClientRect()));
});
