// The fields of the marking page. What is typed is a draft, which the browser keeps
// under the class and the answer's key until a later page finds it in the sheet.
"use strict";

(() => {
  const $ = (selector, root = document) => root.querySelector(selector);
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const data = JSON.parse($("#data").textContent);
  const subject = key => key.split("-")[0];
  const answers = new Map(Object.entries(data.answers).map(([key, answer]) => [subject(key), answer]));
  const forms = new Map(all(".fields").map(form => [form.dataset.key, form]));

  // Storage. All pages that are opened from files share it, hence the prefix.
  const prefix = `qmimo-marks/${data.course}/${data.assignment}/`;
  const memory = new Map();
  let kept = true;
  function store(name, value) {
    memory.set(name, value);
    try {
      localStorage.setItem(prefix + name, JSON.stringify(value));
    } catch {
      kept = false;
    }
  }
  function load(item) {
    if (!item?.startsWith(prefix)) return;
    try {
      memory.set(item.slice(prefix.length), JSON.parse(localStorage.getItem(item)));
    } catch {
      // Not written by this page.
    }
  }
  try {
    Object.keys(localStorage).forEach(load);
  } catch {
    kept = false;
  }

  // Marks.
  const plain = mark => {
    const number = mark.trim().replace(",", ".");
    return /^(\d+\.?\d*|\.\d+)$/.test(number) ? String(Number(number)) : mark.trim();
  };

  /** The draft, unless the sheet has had it: then the sheet knows better. */
  function draft(key) {
    const entry = memory.get(key), answer = answers.get(subject(key));
    return entry?.id && answer && !answer.merged.includes(entry.id) ? entry : null;
  }
  const drafts = () => [...memory.keys()].map(draft).filter(Boolean);

  function fault({ mark, comment }, answer) {
    if (plain(mark) === "") return answer.isCheck && comment.trim() ? "Give the points too." : "";
    if (!(/^[\d.]+$/.test(plain(mark)) && Number(plain(mark)) <= answer.limit)) {
      return `Give a number from 0 to ${answer.limit}.`;
    }
    return answer.isCheck && !comment.trim() ? "An override needs a reason." : "";
  }
  const faultOf = entry => fault(entry, answers.get(subject(entry.key)));

  /** What the fields hold, and the other marks among which the marker must choose. */
  function situation(key) {
    const answer = data.answers[key], entry = draft(key);
    const marked = answer.rows.filter(row => row.mark);
    if (entry) {
      const unseen = row => !entry.replaces.includes(row.stamp) && row.mark !== plain(entry.mark);
      const rivals = marked.filter(unseen);
      const doubt = "The sheet has another mark than yours. Choose one:";
      return { ...entry, doubt, choices: rivals.length ? [{ ...entry, marker: "you" }, ...rivals] : [] };
    }
    if (new Set(marked.map(row => row.mark)).size > 1) {
      const doubt = "Different marks were given, and none counts yet. Choose one, or type another:";
      return { mark: "", comment: "", doubt, choices: marked };
    }
    const comment = [...new Set(answer.rows.map(row => row.comment))].join(" ").trim();
    if (marked.length) return { mark: marked[0].mark, comment, choices: [] };
    const own = orphans.get(subject(key)) ?? [];
    const doubt = answer.counts
      ? "The page shows other work than when this was marked. The mark counts; please confirm or change it:"
      : "This has changed since it was marked, and the old mark does not count:";
    const choices = [...answer.earlier, ...own.map(entry => ({ ...entry, marker: "you" }))];
    if (answer.isCheck && choices.length) choices.push({ mark: "", comment: "" });
    return { mark: "", comment, doubt, choices };
  }
  // Drafts for an earlier version of an answer. They are saved, but fill no field.
  const orphans = new Map();
  for (const entry of drafts().filter(entry => entry.mark && !forms.has(entry.key))) {
    orphans.set(subject(entry.key), [...(orphans.get(subject(entry.key)) ?? []), entry]);
  }

  function enter(key, mark, comment, settles) {
    const answer = data.answers[key], before = draft(key);
    // A mark that came into the sheet after the draft is replaced only by a choice.
    const replaces = new Set(before?.replaces);
    if (!before || settles) answer.rows.forEach(row => replaces.add(row.stamp));
    if (before?.saved) replaces.add(`${before.id}=${plain(before.mark)}`);
    const time = Math.max(Date.now(), (memory.get(key)?.time ?? 0) + 1);
    const digits = new Date(time).toISOString().replace(/\D/g, "");
    const id = `e${digits}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
    store(key, { key, id, time, mark, comment, marker: $("#marker").value.trim(), replaces: [...replaces] });
  }

  function element(name, text, style = "") {
    return Object.assign(document.createElement(name), { textContent: text, className: style });
  }

  function draw(key, fill = true) {
    const form = forms.get(key), answer = data.answers[key], entry = draft(key);
    const now = situation(key), wrong = fault(now, answer);
    if (fill) {
      $("input", form).value = now.mark;
      $("textarea", form).value = now.comment;
    }
    $(".doubt", form).replaceChildren();
    if (now.choices.length) {
      const box = element("div", "", "flag");
      box.append(element("div", now.doubt));
      for (const { mark, comment, marker } of now.choices) {
        const text = `Keep ${mark} (${marker || "in the sheet"})${comment && ": " + comment}`;
        const button = element("button", mark ? text : "Keep none");
        button.onclick = () => {
          enter(key, mark, comment, true);
          draw(key);
          count();
          $("input", form).focus({ preventScroll: true });
        };
        box.append(button);
      }
      $(".doubt", form).append(box);
    }
    const lacksReason = wrong.includes("reason");
    $("input", form).ariaInvalid = Boolean(wrong) && !lacksReason;
    $("textarea", form).ariaInvalid = lacksReason;
    const by = answer.rows.find(row => row.mark)?.marker;
    const inSheet = now.mark ? `In the sheet${by ? ", from " + by : ""}` : "";
    $(".state", form).textContent = wrong || (entry ? (entry.saved ? "Saved to a file" : "Not yet saved to a file") : inSheet);
    $(".state", form).classList.toggle("warn", Boolean(wrong));
    const unsure = Boolean(wrong) || now.choices.length > 0;
    form.parentNode.classList.toggle("unsure", unsure);
    form.parentNode.classList.toggle("done", !unsure && plain(now.mark) !== "");
  }

  function say(text, warn = false) {
    if ($("#status").textContent !== text) $("#status").textContent = text;
    $("#status").classList.toggle("warn", warn);
  }

  function count() {
    for (const [part, cards] of cardsOf) {
      const done = cards.filter(card => card.classList.contains("done")).length;
      const small = $(`nav [data-part="${part}"] small`);
      if (small) small.textContent = `${done}/${cards.length}`;
    }
    const unsaved = drafts().filter(entry => !entry.saved).length;
    if (!kept) say("This browser keeps nothing across a reload: save often.", true);
    else say(unsaved ? `${unsaved} not yet saved to a file` : "");
  }

  function save() {
    const marker = $("#marker").value.trim();
    if (!marker) {
      $("#marker").focus();
      return say("Type your name first. It tells your marks from those of others.", true);
    }
    const faulty = drafts().filter(faultOf), good = drafts().filter(entry => !faultOf(entry));
    const entries = good.map(entry => ({
      key: entry.key, id: entry.id, assignment: data.assignment, question: answers.get(subject(entry.key)).question,
      mark: plain(entry.mark), comment: entry.comment, marker: entry.marker || marker, replaces: entry.replaces,
    }));
    let report = "There is nothing new to save.";
    if (entries.length) {
      const text = JSON.stringify({ format: data.format, course: data.course, entries }, null, 1);
      const time = new Date().toISOString().replace(/\D/g, "").slice(0, 14);
      const link = element("a", "");
      link.href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
      link.download = `${data.stem}-${data.assignment}-${marker.replace(/[^\p{L}\p{N}]+/gu, "_")}-${time}.json`;
      link.click();
      for (const entry of good) {
        store(entry.key, { ...entry, marker: entry.marker || marker, saved: true });
        if (forms.has(entry.key)) draw(entry.key, false);
      }
      report = `Saved ${entries.length}. Put the file beside the marks sheet, and grade again.`;
    }
    const shown = faulty.filter(entry => forms.has(entry.key));
    if (!shown.length) return say(report);
    go(forms.get(shown[0].key));
    say(`Saved ${entries.length}, and left out ${shown.length} with a fault.`, true);
  }

  // Moving about.
  const sections = all("section");
  const cardsOf = new Map(sections.map(section => [section.dataset.part, all(".list > *", section)]));

  function open(part) {
    if (!cardsOf.has(part)) part = sections[0].dataset.part;
    for (const section of sections) section.hidden = section.dataset.part !== part;
    for (const button of all("nav button")) button.ariaCurrent = button.dataset.part === part ? "true" : null;
    store("part", part);
    filter();
  }

  function filter() {
    const only = $("#waiting").checked;
    for (const card of all("article")) card.hidden = only && card.classList.contains("done");
    for (const card of all(".student")) card.hidden = only && !$(".unsure, summary .warn", card);
  }

  /** Show an answer from its top. Its fields stay at the foot of the window. */
  function go(form) {
    const section = form.closest("section"), card = form.parentNode;
    if (section.hidden) open(section.dataset.part);
    form.closest(".list > *").hidden = false;
    for (let fold = form.closest("details"); fold; fold = fold.parentNode.closest("details")) fold.open = true;
    card.scrollIntoView({ block: "start" });
    $("input", form).focus({ preventScroll: true });
    $("input", form).select();
  }

  function step(form, by) {
    const scope = form.closest(".student") ?? form.closest("section");
    const row = all(".fields", scope).filter(each => each === form || !each.parentNode.hidden);
    const next = row[row.indexOf(form) + by];
    if (next) go(next);
    else if (by > 0) say("That was the last one here. Save with Ctrl+S.");
  }

  /** Without names, each question has an order of its own, made from the keys. */
  function arrange() {
    for (const [part, cards] of cardsOf) {
      const mixed = [...cards].sort((a, b) => (a.dataset.order > b.dataset.order) - (a.dataset.order < b.dataset.order));
      const noun = part === "students" ? "Student" : "Answer";
      mixed.forEach((card, index) => { $(".alias", card).textContent = `${noun} ${index + 1}`; });
      const wanted = $("#nameless").checked ? mixed : cards, list = cards[0]?.parentNode;
      if (wanted.every((card, index) => list.children[index] === card)) continue;
      // Where it exists, moveBefore spares the browser loading each picture again.
      for (const card of wanted) (list.moveBefore ?? list.insertBefore).call(list, card, null);
    }
  }

  /** Work that is beside no question is in the page once, and copied where it is wanted. */
  function unfold(fold) {
    if (fold.matches(".more[open]") && fold.children.length === 1) {
      fold.append(...document.getElementById(fold.dataset.from).cloneNode(true).children);
    }
  }

  /** Say so if the answer goes on behind its fields. */
  function hint() {
    const card = document.activeElement?.closest("article");
    if (!card) return;
    const edge = $(".work", card).getBoundingClientRect().bottom, form = $(".fields", card);
    form.classList.toggle("covers", edge > form.getBoundingClientRect().top + 12);
  }
  for (const name of ["scroll", "focusin", "toggle", "load"]) {
    document.addEventListener(name, () => requestAnimationFrame(hint), true);
  }

  // Whoever presses Enter for a new paragraph, and writes on, must not wipe the next mark.
  document.addEventListener("beforeinput", event => {
    if (event.target.matches(".fields input") && /^[\p{L}\s]+$/u.test(event.data ?? "")) event.preventDefault();
  });
  document.addEventListener("input", ({ target }) => {
    const form = target.closest(".fields");
    if (!form) return;
    enter(form.dataset.key, $("input", form).value, $("textarea", form).value, false);
    draw(form.dataset.key, false);
    count();
  });
  document.addEventListener("keydown", event => {
    const { target, key, shiftKey } = event, form = target.closest(".fields");
    if ((event.ctrlKey || event.metaKey) && key.toLowerCase() === "s") {
      event.preventDefault();
      save();
    } else if (form && target.matches("input") && /^Arrow(Up|Down)$/.test(key)) {
      event.preventDefault();
      scrollBy(0, (key === "ArrowUp" ? -0.3 : 0.3) * innerHeight);
    } else if (key !== "Enter" || event.isComposing) {
      return;
    } else if (target.matches("#marker")) {
      save();
    } else if (target.matches(".file img")) {
      target.classList.toggle("large");
    } else if (form && (target.matches("input") || (target.matches("textarea") && !shiftKey))) {
      event.preventDefault();
      const wrong = $('[aria-invalid="true"]', form);
      if (wrong && !shiftKey) wrong.select(), wrong.focus();
      else step(form, shiftKey ? -1 : 1);
    }
  });
  document.addEventListener("click", ({ target }) => {
    if (target.matches(".file img")) target.classList.toggle("large");
  });
  document.addEventListener("toggle", ({ target }) => unfold(target), true);
  const broken = image => image.replaceWith(element("span", "This picture is damaged. Look in the student's files.", "flag"));
  document.addEventListener("error", ({ target }) => target.matches?.("img") && broken(target), true);
  // The same page in another tab.
  addEventListener("storage", ({ key }) => {
    load(key);
    const name = key?.slice(prefix.length);
    if (key?.startsWith(prefix) && forms.has(name)) draw(name), count();
  });
  addEventListener("beforeunload", event => {
    if (!kept && drafts().some(entry => !entry.saved)) event.preventDefault();
  });

  for (const button of all("nav button")) {
    button.onclick = () => {
      open(button.dataset.part);
      scrollTo(0, 0);
      const first = $("section:not([hidden]) article:not(.done) .fields");
      if (first) go(first);
    };
  }
  for (const [name, then] of [["nameless", arrange], ["as-typed", () => {}], ["waiting", filter]]) {
    const box = $(`#${name}`), apply = () => (document.body.classList.toggle(name, box.checked), then());
    box.checked = name !== "waiting" && memory.get(name) === true;
    box.onchange = () => (store(name, box.checked), apply());
    apply();
  }
  $("#marker").value = memory.get("marker") ?? "";
  $("#marker").oninput = () => store("marker", $("#marker").value);
  $("#save").onclick = save;
  new ResizeObserver(() => {
    document.documentElement.style.setProperty("--top", `${$("header").offsetHeight}px`);
  }).observe($("header"));

  for (const key of forms.keys()) draw(key);
  all(".more[open]").forEach(unfold);
  for (const image of all("img")) if (image.complete && image.currentSrc && !image.naturalWidth) broken(image);
  open(memory.get("part"));
  count();
  document.body.classList.add("ready");
})();
