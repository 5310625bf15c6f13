// Show the frame that the controls select. The frames are packed by page.py.
(async (figure) => {
  const find = (selector) => figure.querySelector(selector);
  const packed = atob(find('script[type="text/plain"]').textContent);
  const bytes = new Blob([Uint8Array.from(packed, (c) => c.charCodeAt(0))]);
  const json = bytes.stream().pipeThrough(new DecompressionStream("deflate"));
  const { pool, frames, glyphs, rules } = await new Response(json).json();
  find("defs").insertAdjacentHTML("beforeend", glyphs);
  figure.appendChild(document.createElement("style")).textContent = rules;
  const readout = find(".readout");
  for (const text of readout ? new Set(frames.map((frame) => frame.readout)) : []) {
    readout.parentElement.appendChild(document.createElement("span")).dataset.room = text;
  }

  const controls = [...figure.querySelectorAll(".control")].map((row) => {
    const texts = JSON.parse(row.dataset.texts);
    const range = row.querySelector('[type="range"]');
    const radios = [...row.querySelectorAll('[type="radio"]')];
    return {
      row, texts, range,
      last: texts.length - 1,
      // A link names a value by its text, and by its place too if texts repeat.
      names: texts.map((text, i) => (texts.indexOf(text) < i ? `${text}~${i}` : text)),
      start: range ? +range.defaultValue : radios.findIndex((r) => r.defaultChecked),
      get at() { return range ? +range.value : radios.findIndex((r) => r.checked); },
      set at(i) {
        this.isMoved = true;
        if (range) range.value = i;
        else radios[i].checked = true;
      },
    };
  });
  const selected = (key) => controls.reduce((n, c) => n * c.texts.length + c[key], 0);
  const disable = (button, off) => button?.setAttribute("aria-disabled", off);
  let shown = selected("start");

  function show() {
    for (const { row, texts, names, range, at, last } of controls) {
      row.dataset.setting = names[at];
      row.querySelector(".value").textContent = texts[at];
      range?.setAttribute("aria-valuetext", texts[at]);
      range?.parentElement.style.setProperty("--at", at / last);
      disable(row.querySelector(".back"), at === 0);
      disable(row.querySelector(".forward"), at === last);
    }
    disable(find(".reset"), selected("at") === selected("start"));
    if (shown === selected("at")) return;
    shown = selected("at");
    window.figureSettings?.remember(figure);
    figure.querySelectorAll(".frame").forEach((layer, i) => {
      layer.innerHTML = frames[shown].panels[i].map((piece) => pool[piece]).join("");
    });
    if (readout) readout.textContent = frames[shown].readout;
  }

  let playing, timer;
  function play(control) {
    clearInterval(timer);
    playing = control;
    // A screen reader would fall behind the frames.
    readout?.setAttribute("aria-live", control ? "off" : "polite");
    for (const { row, range } of controls) {
      const button = row.querySelector(".play");
      if (!button) continue;
      button.title = row.classList.toggle("playing", row === control?.row) ? "Pause" : "Play";
      button.ariaLabel = `${button.title}: ${range.ariaLabel}`;
    }
    if (!control) return;
    const step = () => {
      // A figure may open in the middle of its story, which Play tells from the start.
      const rewinds = control.at === control.last || (control.at && !control.isMoved);
      control.at = rewinds ? 0 : control.at + 1;
      if (control.at === control.last) play(null);
      show();
    };
    timer = setInterval(step, Math.min(800, Math.max(80, 12000 / control.last)));
    step();
  }

  for (const control of controls.filter(({ row }) => row.matches(".steps"))) {
    const [back, toggle, forward] = control.row.querySelectorAll("button");
    const move = (by) => () => {
      play(null);
      control.at += by;
      show();
    };
    back.onclick = move(-1);
    forward.onclick = move(1);
    control.range.oninput = move(0);
    toggle.onclick = () => play(playing === control ? null : control);
    control.row.querySelector(".value").ariaLive = "polite";
  }
  find(".reset").onclick = () => {
    play(null);
    for (const control of controls) Object.assign(control, { at: control.start, isMoved: false });
    show();
  };
  figure.addEventListener("input", show);

  // A finger moves a slider as it lands, before the browser knows that it means to scroll.
  for (const control of controls.filter(({ range }) => range)) {
    control.range.onpointerdown = () => {
      const { at, isMoved } = control;
      control.range.onpointercancel = () => {
        Object.assign(control, { at, isMoved });
        show();
      };
    };
  }

  // A page may remember the settings for a reader, as the book's settings.js does.
  const id = figure.closest("figure[id]")?.id;
  const query = new URLSearchParams(window.figureSettings?.recall(figure) ?? location.search);
  for (const control of controls) {
    const i = control.names.indexOf(query.get(`${id}.${control.row.dataset.key}`));
    if (i >= 0 && i !== control.at) control.at = i;
  }
  show();
})(document.currentScript.parentElement);
