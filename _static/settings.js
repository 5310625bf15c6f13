// Keep each live figure as the reader left it, for as long as the tab is open.
// The figure's own script calls these. Where storage is refused, a figure starts afresh.
{
  const idOf = (figure) => figure.closest("figure[id]")?.id;
  const placeOf = (figure) => [...document.querySelectorAll(".live-figure")].indexOf(figure);
  const keyOf = (figure) => `qmimo-figure ${location.pathname} ${idOf(figure) ?? placeOf(figure)}`;

  function remember(figure) {
    const settings = [...figure.querySelectorAll("[data-setting]")]
      .map(({ dataset }) => [`${idOf(figure)}.${dataset.key}`, dataset.setting]);
    try { sessionStorage.setItem(keyOf(figure), new URLSearchParams(settings)); } catch {}
  }

  // A link that sets the figure comes first, but only when it has just been followed.
  function recall(figure) {
    const isFollowed = performance.getEntriesByType("navigation")[0]?.type === "navigate";
    try {
      if (isFollowed && location.search.includes(`${idOf(figure)}.`)) sessionStorage.removeItem(keyOf(figure));
      return sessionStorage.getItem(keyOf(figure));
    } catch { return null; }
  }

  window.figureSettings = { remember, recall };
}
