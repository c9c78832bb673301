// Shows the page that the address names, keeps it up to date, and passes on what is clicked.

import { mountBench } from "./bench.js";
import { mountEditor } from "./editor.js";
import { mountRecords } from "./records.js";
import { ask, element, Refused } from "./server.js";

const MOUNTS = { records: mountRecords, bench: mountBench, campaign: mountEditor };
const frame = document.getElementById("frame");
const toast = document.getElementById("toast");

const lastQuery = new Map();
let shown = { key: null, version: -1, regions: new Map(), page: null };
let awaited = 0; // The version that the latest action led to.
let work = null;
let acting = 0;
let actions = Promise.resolve();
let refreshes = 0;
let released = Promise.resolve();

function place() {
  const [name, query = ""] = location.hash.slice(1).split("?");
  return { name: name || "start", query: new URLSearchParams(query) };
}

async function refresh() {
  const turn = ++refreshes;
  const { name, query } = place();
  const { html, version, working } = await ask(`page/${encodeURIComponent(name)}?${query}`);
  // A button that is swapped while it is pressed would lose its click.
  await released;
  // A page from before the latest edit would put old text back into the editor.
  if (turn !== refreshes || version < awaited) return;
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
    shown.page = main.querySelector(".empty") ? null : MOUNTS[page]?.(main, { act, showError, query });
  }
  shown = { key, version, working, regions: texts, page: shown.page };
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
  const typed = focused?.type === "text" && { value: focused.value, dirty: focused.value !== focused.defaultValue };
  const scrolled = old.scrollTop;
  for (const details of old.querySelectorAll("details")) {
    if (twin(details)) twin(details).open = details.open;
  }
  // Removing a field that is being typed in would send it.
  if (typed) focused.name = "";
  old.replaceWith(region);
  region.scrollTop = scrolled;
  const again = focused && twin(focused);
  again?.focus({ preventScroll: true });
  if (again && typed) {
    if (typed.dirty) again.value = typed.value;
    if (again.value === typed.value) again.setSelectionRange(focused.selectionStart, focused.selectionEnd);
    else again.select();
  }
}

function showWork() {
  const box = document.getElementById("work");
  if (!box) return;
  box.hidden = !work;
  box.querySelector("span").textContent = work?.text ?? "";
  if (work?.share == null) box.querySelector("progress").removeAttribute("value");
  else box.querySelector("progress").value = work.share;
  document.body.dataset.state = acting || shown.working || shown.version < awaited ? "busy" : "idle";
}

// One at a time, so that edits arrive in the order in which they were made.
function act(action) {
  acting += 1;
  toast.hidden = true;
  showWork();
  actions = actions.then(async () => {
    try {
      awaited = (await ask("act", action)).version;
      return true;
    } catch (error) {
      showError(error);
      return false;
    } finally {
      acting -= 1;
      showWork();
    }
  });
  return actions;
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

function sendSetting(input) {
  if (input.name !== "setting" || input.value === input.defaultValue) return;
  input.defaultValue = input.value;
  act({ do: "set", keys: JSON.parse(input.dataset.keys), typed: input.value });
}

addEventListener("hashchange", async () => {
  const { name, query } = place();
  lastQuery.set(name, query.has("line") ? "" : query.toString());
  toast.hidden = true;
  await shown.page?.flush?.();
  await actions;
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
  if (tab && lastQuery.get(tab.hash.slice(1))) {
    event.preventDefault();
    location.hash = `${tab.hash}?${lastQuery.get(tab.hash.slice(1))}`;
  }
  if (button) {
    await shown.page?.flush?.();
    const done = await act({ do: button.dataset.do, ...JSON.parse(button.dataset.with ?? "{}") });
    if (done && button.dataset.then) location.hash = button.dataset.then;
  }
});

addEventListener("change", ({ target }) => {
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

follow();
