// The campaign's text: a plain text area over a coloured copy, with each mistake beside its line.

import { element } from "./server.js";

const PAUSE_MS = 500;
const TOKENS = /(?<text>"(?:\\.|[^"\\])*"|'[^']*')|(?<comment>#.*)|(?<table>^\s*\[[^=#]*\](?=\s*(?:#|$)))|(?<key>[\w.-]+(?=\s*=))/g;

function coloured(text) {
  const line = element("div");
  let done = 0;
  for (const found of text.matchAll(TOKENS)) {
    const className = Object.keys(found.groups).find((name) => found.groups[name] !== undefined);
    line.append(text.slice(done, found.index), element("span", { className }, found[0]));
    done = found.index + found[0].length;
  }
  line.append(text.slice(done));
  return line;
}

export function mountEditor(main, { act, query }) {
  const area = main.querySelector("textarea");
  const lines = main.querySelector(".lines");
  const margin = main.querySelector(".margin");
  let painted = [];
  let notes = [];
  let timer = null;
  let sent = null; // Typed text that the workbench has not yet shown back.
  let first = true;

  // Only the lines between the unchanged start and end are coloured again.
  function paint() {
    const now = area.value.split("\n");
    let head = 0;
    let tail = 0;
    const most = Math.min(now.length, painted.length);
    while (head < most && now[head] === painted[head]) head += 1;
    while (head + tail < most && now.at(-1 - tail) === painted.at(-1 - tail)) tail += 1;
    const old = [...lines.children];
    const after = old[painted.length - tail] ?? null;
    for (const line of old.slice(head, painted.length - tail)) line.remove();
    for (const text of now.slice(head, now.length - tail)) lines.insertBefore(coloured(text), after);
    painted = now;
    placeNotes();
  }

  function placeNotes() {
    let free = 0;
    for (const { line, note } of notes) {
      note.hidden = !line.isConnected;
      if (note.hidden) continue;
      note.style.top = `${Math.max(line.offsetTop, free)}px`;
      free = note.offsetTop + note.offsetHeight + 4;
    }
  }

  function showMistakes(mistakes) {
    for (const { line } of notes) line.classList.remove("wrong");
    notes = mistakes.toSorted((one, other) => one.line - other.line).map((mistake) => {
      const line = lines.children[mistake.line - 1] ?? lines.lastChild;
      const note = element("p", { className: "note" }, element("b", {}, `${mistake.line}`), " ", mistake.text);
      note.dataset.line = mistake.line;
      line.classList.add("wrong");
      return { line, note };
    });
    margin.replaceChildren(...notes.map(({ note }) => note));
    placeNotes();
  }

  function goTo(number) {
    const end = painted.slice(0, number).join("\n").length;
    area.focus({ preventScroll: true });
    area.setSelectionRange(end, end);
    lines.children[number - 1]?.scrollIntoView({ block: "center" });
  }

  async function flush() {
    if (timer === null) return;
    clearTimeout(timer);
    timer = null;
    const text = (sent = area.value);
    // A refused text stays on the page, so that nothing typed is lost.
    if ((await act({ do: "write", text })) && sent === text) sent = null;
  }

  area.addEventListener("input", () => {
    paint();
    clearTimeout(timer);
    timer = setTimeout(flush, PAUSE_MS);
    document.body.dataset.state = "busy";
  });
  main.addEventListener("click", ({ target }) => {
    const number = target.closest("[data-line]")?.dataset.line;
    if (number) goTo(Number(number));
  });
  new ResizeObserver(placeNotes).observe(lines);

  return {
    flush,
    leave: flush,
    update({ text, mistakes }) {
      if (timer !== null || (sent !== null && sent !== text)) return;
      if (area.value !== text || first) {
        area.value = text;
        paint();
      }
      showMistakes(mistakes);
      const line = Number(query.get("line")) || Math.min(...mistakes.map((it) => it.line));
      if (first && Number.isFinite(line)) goTo(line);
      first = false;
    },
  };
}
