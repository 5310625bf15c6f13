// Repairs to the theme: downloads, the drawers, the contents, the keyboard and print.
addEventListener("DOMContentLoaded", function saveDownloads() {
  const downloads = "a.download, a.btn-download-source-button";
  for (const link of document.querySelectorAll(downloads)) {
    link.download = decodeURIComponent(link.pathname.split("/").pop());
    link.removeAttribute("target");
    if (location.protocol !== "file:") continue;
    link.addEventListener("click", async (event) => {
      event.preventDefault();
      const text = atob(await book.load(`${link.href}.js`));
      const bytes = Uint8Array.from(text, (c) => c.charCodeAt(0));
      const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
      Object.assign(document.createElement("a"), { href, download: link.download }).click();
    });
  }
});

addEventListener("DOMContentLoaded", function closeDrawers() {
  for (const [side, name] of [["primary", "Chapters"], ["secondary", "Sections of this page"]]) {
    const drawer = document.querySelector(`.bd-sidebar-${side}`);
    const button = document.querySelector(`.${side}-toggle`);
    const isOpen = document.getElementById(`pst-${side}-sidebar-checkbox`);
    if (!drawer || !button) continue;
    button.title = button.ariaLabel = name;
    // On a wide screen the same checkbox means the opposite: that the sidebar is hidden.
    drawer.addEventListener("click", (event) => {
      if (event.target.closest("a") && getComputedStyle(drawer).position === "fixed") {
        isOpen.checked = false;
      }
    });
  }
});

addEventListener("DOMContentLoaded", function addSkipLinks() {
  const skip = (target, textContent) => target && document.getElementById("pst-skip-link")
    .appendChild(Object.assign(document.createElement("a"), { href: `#${target.id}`, textContent }));
  skip(document.querySelector("figure:has(.live-figure)"), "Skip to the first live figure");
  skip(document.querySelector(".exercise"), "Skip to the exercises");
  const contents = document.querySelector(".bd-toc-nav");
  if (contents) contents.id = "page-sections";
  skip(contents, "Skip to the list of sections")?.addEventListener("click", (event) => {
    event.preventDefault();
    event.stopPropagation();
    const drawerButton = document.querySelector(".secondary-toggle");
    if (drawerButton.offsetWidth) drawerButton.click();
    else contents.querySelector("a").focus();
  });
});

// Bootstrap marks a section only while a tenth of it is in view, which a long one never is.
addEventListener("DOMContentLoaded", function markSection() {
  delete document.body.dataset.bsSpy;
  const links = [...document.querySelectorAll(".bd-toc-nav a")];
  const top = (link) => document.getElementById(decodeURIComponent(link.hash.slice(1)))?.getBoundingClientRect().top;
  function mark() {
    // The last sections of a page may be too short to reach the top of the window.
    const isAtEnd = scrollY + innerHeight >= document.documentElement.scrollHeight - 1;
    const current = (isAtEnd && links.find((link) => link.hash === location.hash && top(link) > 0))
      || links.findLast((link) => top(link) < 120);
    for (const link of links) {
      const isActive = link.parentElement.contains(current ?? null);
      for (const element of [link, link.parentElement]) element.classList.toggle("active", isActive);
      link.ariaCurrent = link === current ? "location" : null;
    }
  }
  for (const kind of ["scroll", "hashchange"]) addEventListener(kind, mark);
});

// The theme's dark colours have no form for paper.
addEventListener("beforeprint", () => {
  const { dataset } = document.documentElement, { theme } = dataset;
  dataset.theme = "light";
  addEventListener("afterprint", () => { dataset.theme = theme; }, { once: true });
});
