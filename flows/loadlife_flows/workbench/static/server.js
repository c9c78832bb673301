// What the pages share: requests to the workbench, and small helpers.

// This file's address holds the token, and every request goes under it.
export const root = new URL("..", import.meta.url);

export class Refused extends Error {}

export async function ask(path, body) {
  const post = { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(new URL(path, root), body === undefined ? {} : post);
  if (response.status === 400) throw new Refused((await response.json()).error);
  if ([413, 422, 500].includes(response.status)) throw new Refused(await response.text());
  if (!response.ok) throw new Error(`${response.status} ${response.statusText}`);
  return response.json();
}

// For this tab and this campaign. A browser may forbid it, or have no room.
const storageKey = (name) => `${name} ${document.body.dataset.campaign}`;
export const storage = {
  get(name) {
    try { return JSON.parse(sessionStorage.getItem(storageKey(name))); } catch { return null; }
  },
  set(name, value) {
    try { sessionStorage.setItem(storageKey(name), JSON.stringify(value)); } catch { /* It lasts until a reload. */ }
  },
};

// Children that are strings become text, never markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function formatNumber(value, digits = 6, notation = "standard") {
  const options = { maximumSignificantDigits: digits, useGrouping: false, notation };
  return value.toLocaleString(document.documentElement.lang, options);
}

// The report's colours, which suit colour-blind readers.
export const COLOURS = ["#14507f", "#d55e00", "#009e73", "#aa4499", "#a67c00", "#3d9bd6"];

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
