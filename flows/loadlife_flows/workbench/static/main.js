// Shows the page that the address names, keeps it up to date, and passes on what is clicked.

import { mountBench } from "./bench.js";
import { mountEditor } from "./editor.js";
import { outbox } from "./outbox.js";
import { mountRecords } from "./records.js";
import { ask, element, Refused } from "./server.js";

const MOUNTS = { records: mountRecords, bench: mountBench, campaign: mountEditor };
const frame = document.getElementById("frame");
const toast = document.getElementById("toast");

const lastQuery = new Map();
let shown = { key: null, version: -1, regions: new Map(), page: null };
let work = null;
let unsent = null; // The editor's text from before a reload, where it could not be taken in.
let refreshes = 0;
let released = Promise.resolve();

function place() {
  const [name, query = ""] = location.hash.slice(1).split("?");
  return { name: name || "start", query: new URLSearchParams(query) };
}

async function refresh() {
  const turn = ++refreshes;
  const { name, query } = place();
  showWork();
  const { html, version, working } = await ask(`page/${encodeURIComponent(name)}?${query}`);
  // A button that is swapped while it is pressed would lose its click.
  await released;
  // A page from before the latest edit would put old text back into the editor.
  if (turn !== refreshes || version < outbox.version) return;
  const fresh = element("template", { innerHTML: html }).content;
  const data = JSON.parse(fresh.getElementById("data").textContent);
  const { key, page } = fresh.querySelector("main").dataset;
  const regions = [...fresh.querySelectorAll("[data-region]")];
  const texts = new Map(regions.map((region) => [region.dataset.region, region.outerHTML]));
  const head = fresh.querySelector("header").dataset;
  document.documentElement.lang = head.language;
  document.title = `${head.title} · loadlife`;
  if (key === shown.key) {
    for (const region of regions) {
      if (shown.regions.get(region.dataset.region) !== region.outerHTML) swap(region);
    }
  } else {
    shown.page?.leave?.();
    frame.replaceChildren(fresh);
    const main = frame.querySelector("main");
    shown.page = main.querySelector(".empty") ? null : MOUNTS[page]?.(main, { act, showError, query, unsent });
    if (page === "campaign") unsent = null;
  }
  shown = { key, version, working, turn, regions: texts, page: shown.page };
  shown.page?.update(data);
  // While the first run is checked, the start page may still turn to the editor.
  if (name === "start" && !working) history.replaceState(null, "", `#${page}`);
  showWork();
}

// What the user has opened, scrolled or half typed stays as it is.
function swap(region) {
  const old = frame.querySelector(`[data-region="${region.dataset.region}"]`);
  const twin = (it) => region.querySelector(`[data-id="${CSS.escape(it.dataset.id ?? "")}"]`);
  const focused = old.contains(document.activeElement) ? document.activeElement : null;
  const scrolled = old.scrollTop;
  for (const details of old.querySelectorAll("details")) {
    const again = twin(details);
    if (again) again.open = details.open || (again.hasAttribute("data-wrong") && !details.hasAttribute("data-wrong"));
  }
  for (const field of old.querySelectorAll('input[type="text"], form select:not([data-param])')) {
    const again = twin(field);
    if (!again || field.value === (field.defaultValue ?? "")) continue;
    again.value = field.value;
    // It was typed over what this page showed, whatever the draft holds by now.
    if (field.name === "setting") again.dataset.base = field.dataset.base ?? field.defaultValue;
  }
  // Removing a field that is being typed in would send it.
  if (focused?.name === "setting") focused.name = "";
  old.replaceWith(region);
  region.scrollTop = scrolled;
  const again = focused && twin(focused);
  again?.focus({ preventScroll: true });
  if (again?.type !== "text") return;
  if (again.value === focused.value) again.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  else again.select();
}

function showWork() {
  const box = document.getElementById("work");
  if (!box) return;
  box.hidden = !work;
  box.querySelector("span").textContent = work?.text ?? "";
  if (work?.share == null) box.querySelector("progress").removeAttribute("value");
  else box.querySelector("progress").value = work.share;
  document.body.dataset.state = outbox.busy || shown.working || shown.version < outbox.version || shown.turn !== refreshes ? "busy" : "idle";
}

async function act(action) {
  toast.hidden = true;
  const reply = await outbox.send(action);
  if (reply?.go) location.hash = reply.go;
  return reply;
}

function showError(error) {
  const offline = frame.querySelector("header")?.dataset.offline;
  toast.textContent = error instanceof Refused ? error.message : offline ?? error.message;
  toast.hidden = false;
}

async function follow() {
  for (let seen = -1, lost = false; ; ) {
    try {
      const status = await ask(`status?after=${seen}`);
      work = status.work;
      if (lost) toast.hidden = true;
      lost = false;
      showWork();
      if (status.version !== seen) {
        seen = status.version;
        await refresh();
      }
    } catch (error) {
      lost = !(error instanceof Refused);
      showError(error);
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

function settingOf(field) {
  const base = field.dataset.base ?? field.defaultValue;
  if (field.value === base) return null;
  return { do: "set", keys: JSON.parse(field.dataset.keys), typed: field.value, base };
}

function sendSetting(field) {
  const action = field.name === "setting" && settingOf(field);
  if (!action) return;
  field.dataset.base = field.defaultValue = field.value;
  outbox.hold(field.dataset.keys, null);
  act(action);
}

addEventListener("hashchange", async () => {
  const { name, query } = place();
  lastQuery.set(name, query.has("line") || name === "setup" ? "" : query.toString());
  toast.hidden = true;
  refreshes += 1;
  showWork();
  await shown.page?.flush?.();
  await outbox.sent();
  refresh().catch(showError);
});

addEventListener("pointerdown", ({ target }) => {
  if (!target.closest("a, button, label, summary")) return;
  released = new Promise((resolve) => {
    for (const end of ["pointerup", "pointercancel", "contextmenu"]) {
      addEventListener(end, () => setTimeout(resolve), { once: true });
    }
  });
});

addEventListener("click", async (event) => {
  const { target } = event;
  const button = target.closest("[data-do]");
  const tab = target.closest("nav a");
  if (target === toast) toast.hidden = true;
  if (target.closest("[data-back]")) history.back();
  if (target.closest("[data-print]")) print();
  if (tab && lastQuery.get(tab.hash.slice(1))) {
    event.preventDefault();
    location.hash = `${tab.hash}?${lastQuery.get(tab.hash.slice(1))}`;
  }
  // The second click of a double one would land on whatever has moved under the pointer.
  if (button && (event.detail < 2 || button.dataset.do === "undo")) {
    await shown.page?.flush?.();
    const done = await act({ do: button.dataset.do, ...JSON.parse(button.dataset.with ?? "{}") });
    if (done && button.dataset.then) location.hash = button.dataset.then;
  }
});

addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const action = JSON.parse(form.dataset.with ?? "{}");
  if (!form.dataset.with) return;
  for (const [name, value] of new FormData(form, event.submitter)) {
    if (name.startsWith("answers.")) (action.answers ??= {})[name.slice("answers.".length)] = value;
    else action[name] = value;
  }
  if (!(await act(action))) return;
  for (const { dataset } of form.querySelectorAll('input[type="text"]')) {
    const field = frame.querySelector(`[data-id="${CSS.escape(dataset.id)}"]`);
    if (field && !action.answers) field.value = field.defaultValue;
  }
});

addEventListener("input", ({ target }) => {
  if (target.name === "setting" && target.type === "text") outbox.hold(target.dataset.keys, settingOf(target));
});

addEventListener("change", ({ target }) => {
  sendSetting(target);
  if (!target.dataset.param) return;
  const { name, query } = place();
  query.set(target.dataset.param, target.value);
  location.hash = `${name}?${query}`;
});

addEventListener("focusout", ({ target }) => sendSetting(target));

addEventListener("keydown", (event) => {
  if (event.key === "Enter") sendSetting(event.target);
  if ((event.ctrlKey || event.metaKey) && event.code === "KeyS") {
    event.preventDefault();
    sendSetting(event.target);
    location.hash = "save";
  }
});

outbox.onChange = showWork;
outbox.onError = showError;
unsent = await outbox.resume();
if (unsent) location.hash = "campaign";
follow();
