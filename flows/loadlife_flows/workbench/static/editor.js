// The campaign's text: a plain text area over a coloured copy, with each mistake beside its line.

import { outbox } from "./outbox.js";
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

export function mountEditor(main, { act, query, unsent }) {
  const area = main.querySelector("textarea");
  const lines = main.querySelector(".lines");
  const margin = main.querySelector(".margin");
  const clash = main.querySelector(".clash");
  let painted = [];
  let notes = [];
  let timer = null;
  let base = null; // The latest text that both this page and the workbench have had.
  let sending = null;
  let sentText = null;
  let latest = null; // The draft as the workbench last showed it.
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

  const unconfirmed = () => base !== null && area.value !== base;
  const edit = () => ({ do: "write", base, text: area.value });

  // One at a time, since each is typed over the one before it.
  async function flush(prefer) {
    clearTimeout(timer);
    while (sending) await sending;
    if (!unconfirmed()) return outbox.hold("editor", null);
    const action = { ...edit(), prefer };
    outbox.hold("editor", null);
    sentText = action.text;
    sending = act(action);
    const reply = await sending;
    sending = null;
    // A text that is refused or clashes stays on the page, so that nothing typed is lost.
    if (reply && !reply.clashes?.length) base = action.text;
    outbox.hold("editor", unconfirmed() ? edit() : null);
    showClashes(reply?.clashes ?? []);
    if (!unconfirmed() && latest && latest.version >= outbox.version) show(latest);
  }

  function showClashes(clashes) {
    clash.hidden = !clashes.length;
    for (const side of ["mine", "theirs"]) {
      clash.querySelector(`pre.${side}`).textContent = clashes.map((it) => it[side]).join("\n…\n");
    }
  }

  // The caret keeps its distance from whichever end of the text has not changed.
  function replaceText(text) {
    const [old, caret] = [area.value, area.selectionEnd];
    const place = text.startsWith(old.slice(0, caret)) ? caret : Math.max(text.length - (old.length - caret), 0);
    area.value = text;
    area.setSelectionRange(place, place);
    paint();
  }

  function show({ text, mistakes }) {
    if (area.value !== text || first) replaceText(text);
    base = text;
    showMistakes(mistakes);
    const line = Number(query.get("line")) || Math.min(...mistakes.map((it) => it.line));
    if (first && Number.isFinite(line)) goTo(line);
    first = false;
  }

  area.addEventListener("input", () => {
    paint();
    clearTimeout(timer);
    timer = setTimeout(flush, PAUSE_MS);
    // While a text is on its way, the next is typed over that one.
    outbox.hold("editor", { ...edit(), base: sending ? sentText : base });
    document.body.dataset.state = "busy";
  });
  main.addEventListener("click", ({ target }) => {
    const number = target.closest("[data-line]")?.dataset.line;
    if (number) goTo(Number(number));
    if (target.dataset.prefer) flush(target.dataset.prefer);
  });
  new ResizeObserver(placeNotes).observe(lines);

  // Text that clashed when its page was left is still to be settled.
  const left = unsent ?? outbox.held("editor");
  if (left) {
    base = left.base;
    replaceText(left.text);
    flush();
  }

  return {
    flush: () => flush(),
    leave: () => flush(),
    update(fresh) {
      latest = fresh;
      if (!unconfirmed() && !sending) show(fresh);
    },
  };
}
