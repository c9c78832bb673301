// What the pages share: requests to the workbench, the plotting script, and small helpers.

// This file's address holds the token, and every request goes under it.
const root = new URL("..", import.meta.url);

export class Refused extends Error {}

export async function ask(path, body) {
  const post = { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(new URL(path, root), body === undefined ? {} : post);
  if (response.status === 400) throw new Refused((await response.json()).error);
  if (!response.ok) throw new Error(`${response.status} ${response.statusText}`);
  return response.json();
}

let plotly;

// It is large, so only the pages that draw with it wait for it.
export function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const script = element("script", { src: new URL("plotly.js", root), onerror: reject });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  });
  return plotly;
}

// Children that are strings become text, never markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function spell(value, digits = 6) {
  const options = { maximumSignificantDigits: digits, useGrouping: false };
  return value.toLocaleString(document.documentElement.lang, options);
}

// The report's colours, which suit colour-blind readers.
export const COLOURS = ["#14507f", "#d55e00", "#009e73", "#aa4499", "#a67c00", "#3d9bd6"];

export const AXIS = {
  fixedrange: true, zeroline: false, showline: true, automargin: false, exponentformat: "power",
  minexponent: 6, gridcolor: "#e9ecf0", linecolor: "#aab2bc",
};

export function plainLayout(margin) {
  return {
    margin, showlegend: false, dragmode: false, paper_bgcolor: "#fff", plot_bgcolor: "#fff",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#56616e" },
    separators: document.documentElement.lang === "ru" ? ", " : ". ",
  };
}

// Plotly reads a few tags in its labels.
export function asText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "%&#123;");
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
