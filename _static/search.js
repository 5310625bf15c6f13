// Search the index that tools/book/pages/search.py writes, and mark what was found.
{
  const FORMULA = /(\\\(.*?\\\))/;
  const EXCERPT = 240; // characters
  const GREEK = Object.fromEntries(
    ("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho - "
      + "sigma tau upsilon phi chi psi omega").split(" ").flatMap((name, i) => [
      [name, String.fromCharCode(0x3b1 + i)],
      [name[0].toUpperCase() + name.slice(1), String.fromCharCode(0x391 + i)],
    ]),
  );
  const greek = (name) => (Object.hasOwn(GREEK, name) ? GREEK[name] : "");
  const spelt = (tex) => tex.replace(/\\(?:var)?([a-z]+)/gi, (command, name) => greek(name) || command);
  // Of a formula, only the Greek letters can be found.
  const prose = (text) => text.split(FORMULA)
    .map((part, i) => (i % 2 ? spelt(part).match(/\p{sc=Greek}/gu)?.join(" ") : part)).join(" ");
  const make = (name, properties) => Object.assign(document.createElement(name), properties);

  // Each word of the query matches the start of a word, with or without its plural,
  // in British or American spelling, and with or without its accents.
  const SPELLINGS = [
    [/^qm(imo)?\./, ""],
    [/(?<=\p{L}{3}[^s])s$/u, ""],
    [/\./g, "\\."],
    [/(?<=..[iy])[sz](?=[aei])/g, "[sz]"],
    [/(?<=...)ou?r/g, "ou?r"],
    [/(?<=..t)(er|re)$/, "(?:er|re)"],
    [/[aeiou]/gi, (v) => `[${{ a: "aáàä", e: "eéè", i: "ií", o: "oóö", u: "uúü" }[v.toLowerCase()]}]`],
  ];
  const patterns = (query) => (query.normalize("NFKC").match(/[\p{L}\d_]+(\.[\p{L}\d_]+)*/gu) ?? []).map((word) => {
    const letters = SPELLINGS.reduce((stem, rule) => stem.replace(...rule), word);
    if (greek(word)) return `(?<![\\p{L}\\d])(?:${word}|${greek(word)})(?!\\p{L})`;
    return `(?<![\\p{L}\\d])${letters}${/\d$/.test(word) ? "(?!\\d)" : "\\p{L}*"}`;
  });

  // What is the same in all the ways to write a name: "Eq. (8.1)" and "8.1", or "beta" and "β".
  const key = (name) => (greek(name) || spelt(name.normalize("NFKC")))
    .replace(/^(qm(imo)?\.|eq(uation)?\b\.?)|\\[a-z]+|[\\(){}^_\s–-]/gi, "")
    .replace(/^fig\.?(?=\d)/i, "Figure").replace(/^ch\.?(?=\d)/i, "chapter").replace(/(?<=[iy])s(?=[aei])/g, "z");
  const count = (text, pattern) => text.match(new RegExp(pattern, "giu"))?.length ?? 0;

  function score(place, words, name) {
    const names = place.names.map(key);
    if (names.includes(name)) return 200;
    if (names.some((each) => each.toLowerCase() === name.toLowerCase())) return 100;
    const title = prose(place.title), text = place.text.map(prose).join(" ");
    if (!words.every((word) => count(`${title} ${text}`, word))) return 0;
    const phrase = words.join("[^\\p{L}\\d]+");
    const inTitle = words.every((word) => count(title, word));
    const isAside = /(bibliography|teaching|handouts)$/.test(place.page);
    return (1 + 10 * inTitle + Math.min(6, count(text, phrase))) / (isAside ? 3 : 1);
  }

  // Whole words and formulas around the first match, in the paragraph that has most.
  function excerpt(place, words) {
    const hits = (text) => words.filter((word) => count(prose(text), word)).length;
    const best = place.text.reduce((a, b) => (hits(b) > hits(a) ? b : a));
    const pieces = best.match(/(\\\(.*?\\\)|\S)+/g) ?? [];
    const start = Math.max(0, pieces.findIndex(hits) - 12);
    let end = start, length = 0;
    while (end < pieces.length && length < EXCERPT) length += Math.min(20, pieces[end++].length) + 1;
    return `${start ? "… " : ""}${pieces.slice(start, end).join(" ")}${end < pieces.length ? " …" : ""}`;
  }

  function marked(text, words) {
    return text.split(FORMULA).flatMap((part, i) => (i % 2
      ? make("span", { className: "math", textContent: part })
      : part.split(new RegExp(`(${words.join("|")})`, "iu"))
        .map((piece, j) => (j % 2 ? make("mark", { textContent: piece }) : piece))));
  }

  function result(place, words, query) {
    const href = `${place.page}.html?${new URLSearchParams({ find: query })}#${place.id}`;
    const item = make("li"), link = make("a", { href }), text = make("p");
    link.append(...marked(place.title, words));
    if (place.id.startsWith("symbol-")) link.ariaLabel = `Symbol ${spelt(place.title).replace(/\\[()]?/g, "")}`;
    text.append(...marked(excerpt(place, words), words));
    item.append(link, make("small", { textContent: place.title === place.chapter ? "" : place.chapter }), text);
    return item;
  }

  // Called by the search page itself, so that the results are there to be typeset.
  function search() {
    const query = new URLSearchParams(location.search).get("q") ?? "";
    const field = document.querySelector(".search-form input"), words = patterns(query), name = key(query.trim());
    field.value = query;
    if (!words.length) return field.focus();
    const found = searchIndex.map((place) => [score(place, words, name), place])
      .filter(([points]) => points).sort((a, b) => b[0] - a[0]);
    const shown = found.slice(0, 50);
    document.querySelector("#search-results p").textContent = found.length
      ? `Found in ${found.length} place${found.length > 1 ? "s" : ""}.`
        + (shown.length < found.length ? ` These are the best ${shown.length}.` : "")
      : `No place in the book has “${query}”.`;
    document.querySelector("#search-results ol").append(...shown.map(([, p]) => result(p, words, query)));
  }

  // Mark the words of the search that led here, and return the range of the first.
  function markFound(target) {
    const words = patterns(new URLSearchParams(location.search).get("find") ?? "");
    if (!words.length) return undefined;
    const ranges = [], texts = document.createTreeWalker(target, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const text = texts.currentNode;
      if (text.parentElement.closest(".math, pre, script, style, svg")) continue;
      for (const match of text.data.matchAll(new RegExp(words.join("|"), "giu"))) {
        const range = new Range();
        range.setStart(text, match.index);
        range.setEnd(text, match.index + match[0].length);
        ranges.push(range);
      }
    }
    CSS.highlights?.set("found", new Highlight(...ranges));
    return ranges[0];
  }

  window.book = Object.assign(window.book ?? {}, { search, markFound });
}
