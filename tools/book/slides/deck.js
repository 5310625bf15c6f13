// Typeset the formulas, fit each slide, and start the show.
const SMALLEST_TYPE = 24; // pixels; below that the back row cannot read

window.MathJax = {
  options: { enableMenu: false, processHtmlClass: "math" },
  svg: { fontCache: "local" },
  startup: { pageReady: () => MathJax.startup.defaultPageReady().then(start) },
};

async function start() {
  // The speaker's window has no style that would hide the screen reader's copy.
  document.querySelectorAll(".notes mjx-assistive-mml").forEach((copy) => copy.remove());
  document.querySelectorAll(".step.fragment").forEach(unfold);
  for (const row of document.querySelectorAll(".control[data-start]")) set(row, +row.dataset.start);
  document.querySelectorAll(".slide mjx-container:not([display])").forEach(keepWithPunctuation);
  document.body.offsetHeight; // starts the loading of the fonts
  await document.fonts.ready;
  document.querySelectorAll(".stage").forEach(arrange);
  document.querySelectorAll(".body").forEach(fit);
  await Reveal.initialize({
    width: 1280,
    height: 720,
    margin: 0,
    maxScale: 4,
    center: false,
    controls: false,
    hash: true,
    defaultTiming: 60, // turns on the speaker's pacing clock
    transition: "none",
    scrollActivationWidth: null,
    plugins: [RevealNotes],
  });
}

// Within a step, each further row of a formula or an algorithm waits for a key too.
function unfold(step) {
  const first = step.firstElementChild;
  const tables = [...first.querySelectorAll('[data-mml-node="math"] [data-mml-node="mtable"]')];
  const formula = first.matches(".math, .equation") && tables.find(isDerivation);
  const rows = formula ? [...formula.children].slice(1) : first.querySelectorAll(".algorithm ol > li");
  for (const row of rows) row.classList.add("fragment");
}

// A matrix or a list of cases has brackets round it, and appears whole.
function isDerivation(table) {
  return table.children.length > 1 && !table.parentElement.querySelector(':scope > [data-mml-node="mo"]');
}

function keepWithPunctuation(formula) {
  const whole = formula.closest(".math") ?? formula;
  const after = whole.nextSibling;
  const marks = after?.nodeValue?.match(/^[,.;:?)]+/)?.[0];
  if (!marks) return;
  after.splitText(marks.length);
  const unbroken = Object.assign(document.createElement("span"), { className: "unbroken" });
  whole.before(unbroken);
  unbroken.append(whole, after);
}

// A page stacks wide panels. A slide puts them in one row if that makes them larger.
function arrange(stage) {
  const panels = [...stage.querySelectorAll(".sheet > svg")].map((svg) => {
    const width = +svg.style.getPropertyValue("--inches");
    return { width, height: (width * svg.viewBox.baseVal.height) / svg.viewBox.baseVal.width };
  });
  const w = panels.reduce((sum, panel) => sum + panel.width, 0);
  const h = Math.max(...panels.map((panel) => panel.height));
  const room = stage.querySelector(".panels");
  const inch = stage.querySelector(".sheet > svg").getBoundingClientRect().width / panels[0].width;
  if (Math.min(room.clientWidth / w, room.clientHeight / h) < 1.05 * inch) return;
  stage.style.setProperty("--w", w + 0.01);
  stage.style.setProperty("--h", h);
}

function fit(body) {
  const overflows = () => body.scrollHeight > body.clientHeight || body.scrollWidth > body.clientWidth;
  let size = parseFloat(getComputedStyle(body).fontSize);
  while (overflows() && size > SMALLEST_TYPE) body.style.fontSize = `${--size}px`;
}

function set(row, at) {
  const inputs = row.querySelectorAll("input");
  if (inputs[0].type === "range") inputs[0].value = at;
  else inputs[at].checked = true;
  inputs[0].dispatchEvent(new Event("input", { bubbles: true }));
}

// A control that kept the focus would take the keys that turn the slides.
addEventListener("pointerup", () => setTimeout(() => document.activeElement.blur()));
document.querySelectorAll(".tray").forEach((tray) => tray.setAttribute("data-prevent-swipe", ""));

// The speaker's window shows a copy of the deck. What is moved there moves for the room.
const controls = [...document.querySelectorAll(".control")];
if (new URLSearchParams(location.search).has("postMessageEvents")) {
  let touched = false;
  addEventListener("pointerdown", () => (touched = true));
  controls.forEach((row, control) => {
    const tell = () => {
      const inputs = [...row.querySelectorAll("input")];
      const at = inputs[0].type === "range" ? +inputs[0].value : inputs.findIndex((i) => i.checked);
      if (touched) parent.opener?.postMessage({ control, at }, "*");
    };
    new MutationObserver(tell).observe(row, { attributeFilter: ["data-setting"] });
  });
} else {
  addEventListener("message", ({ data }) => data?.control in controls && set(controls[data.control], data.at));
}
