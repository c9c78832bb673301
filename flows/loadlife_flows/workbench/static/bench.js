// A bench's curves and its fitted law. A click leaves a specimen out; the end of running-in drags.

import { clamp, COLOURS, element, root, formatNumber } from "./server.js";

const MARGIN = { l: 70, r: 14, t: 26, b: 44 };
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
const GREY = "#aab2bc";

let plotly;

// It is large, so only this page waits for it.
function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const script = element("script", { src: new URL("plotly.js", root), onerror: reject });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  });
  return plotly;
}

const AXIS = {
  fixedrange: true, zeroline: false, showline: true, automargin: false, exponentformat: "power",
  minexponent: 6, gridcolor: "#e9ecf0", linecolor: "#aab2bc",
};

function plainLayout(margin) {
  return {
    margin, showlegend: false, dragmode: false, paper_bgcolor: "#fff", plot_bgcolor: "#fff",
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#56616e" },
    separators: document.documentElement.lang === "ru" ? ", " : ". ",
  };
}

// Plotly reads a few tags in its labels.
function asText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "%&#123;");
}

function axes(x, y, range) {
  const axis = (title) => ({ ...AXIS, title: { text: asText(title), standoff: 8 }, rangemode: "tozero" });
  return { ...plainLayout(MARGIN), hovermode: "closest", hoverdistance: 45, xaxis: { ...axis(x), range }, yaxis: axis(y) };
}

function hint(specimen, data) {
  const figures = `${formatNumber(specimen.load, 4)} ${data.units.load} · ${formatNumber(specimen.rate, 3)} ${data.units.rate}`;
  const state = specimen.used ? "" : `<br>${asText(data.words["left-out"])}`;
  return `<b>${asText(specimen.name)}</b><br>${asText(figures)}${state}<extra></extra>`;
}

// With more loads than colours, neighbouring loads share one.
function colourer(specimens) {
  const loads = [...new Set(specimens.map((it) => it.load))].sort((one, other) => one - other);
  const step = Math.min(COLOURS.length / loads.length, 1);
  return (it) => (it.used ? COLOURS[Math.floor(loads.indexOf(it.load) * step)] : GREY);
}

function curveTraces(data, colour) {
  return data.specimens.flatMap((it, meta) => {
    if (!it.curve) return [];
    const { time, wear, steady_from: knee, intercept } = it.curve;
    const ends = [knee, time.at(-1)];
    const color = colour(it);
    const readings = {
      x: time, y: wear, meta, mode: "lines+markers", hovertemplate: hint(it, data), opacity: 0.75,
      line: { color, width: 0.8, dash: it.used ? "solid" : "dot" }, marker: { size: 4.5 },
    };
    const steady = {
      x: ends, y: ends.map((end) => intercept + it.rate * end), mode: "lines+markers", hoverinfo: "skip",
      line: { color, width: 1.4 }, marker: { size: [8, 0], color: "#fff", opacity: 1, line: { color, width: 1.5 } },
    };
    return it.used && !data.outdated ? [readings, steady] : [readings];
  });
}

function lawTraces(data, colour) {
  const { law, words } = data;
  const band = (low, high, opacity, name) => ({
    x: [...law.load, ...law.load.toReversed()], y: [...low, ...high.toReversed()], name, fill: "toself",
    fillcolor: `rgba(20,80,127,${opacity})`, mode: "none", hoverinfo: "skip",
  });
  const points = data.specimens.map((it, meta) => ({
    x: [it.load], y: [it.rate], meta, mode: "markers", showlegend: false, hovertemplate: hint(it, data),
    marker: { size: 10, color: it.used ? colour(it) : "#56616e", symbol: it.used ? "circle" : "x-thin-open", line: { color: "#fff", width: it.used ? 1 : 2 } },
  }));
  if (data.outdated) return points;
  return [
    band(law.scatter_low, law.scatter_high, 0.1, words.scatter_band),
    ...(law.mean_low ? [band(law.mean_low, law.mean_high, 0.22, words.mean_band)] : []),
    { x: law.load, y: law.mean, name: words.mean_rate, mode: "lines", hoverinfo: "skip", line: { color: COLOURS[0] } },
    ...data.family.map(({ name, mean }, index) => ({
      x: law.load, y: mean, name, mode: "lines", hoverinfo: "skip", line: { color: "#1c2530", width: 1.2, dash: index ? "dot" : "dash" },
    })),
    ...points,
  ];
}

export function mountBench(main, { act, showError }) {
  const curves = main.querySelector("#curves");
  const law = main.querySelector("#law");
  const knee = main.querySelector(".knee");
  let data = null;
  let drawn = "";
  let span = 1; // The time axis runs from zero to this.
  let end = 0;
  let dragging = false;

  const use = (name, used) => act({ do: "specimen", bench: data.bench, name, used });
  const width = () => curves.clientWidth - MARGIN.l - MARGIN.r;

  function moveKnee(time) {
    end = clamp(time, 0, span);
    knee.hidden = false;
    knee.style.left = `${MARGIN.l + (end / span) * width()}px`;
    knee.classList.toggle("late", end > span / 2);
    knee.querySelector("b").textContent = `${formatNumber(end, 3)} ${data.units.time}`;
  }

  async function draw() {
    const Plotly = await loadPlotly();
    if (!law.isConnected) return;
    const colour = colourer(data.specimens);
    const legend = { orientation: "h", x: 0, xref: "container", y: 0, yref: "container", yanchor: "bottom", font: { size: 11 }, itemclick: false, itemdoubleclick: false };
    const size = (plot) => ({ width: plot.clientWidth, height: plot.clientHeight });
    const lawLayout = { ...axes(data.titles.load, data.titles.rate), ...size(law), showlegend: true, legend };
    Object.assign(lawLayout.xaxis, { rangemode: "normal", automargin: true });
    await Plotly.react(law, lawTraces(data, colour), lawLayout, CONFIG);
    if (curves) {
      const tested = data.specimens.filter((it) => it.curve);
      const knees = tested.filter((it) => it.used).map((it) => it.curve.steady_from).sort((one, other) => one - other);
      span = 1.02 * Math.max(...tested.map((it) => it.curve.time.at(-1)));
      const layout = { ...axes(data.titles.time, data.titles.wear, [0, span]), ...size(curves) };
      await Plotly.react(curves, curveTraces(data, colour), layout, CONFIG);
      if (!dragging) moveKnee(knees[knees.length >> 1] ?? 0);
    }
    for (const plot of [law, curves].filter((it) => it && !it.dataset.drawn)) {
      plot.dataset.drawn = "yes";
      plot.on("plotly_click", ({ points }) => {
        const specimen = data.specimens[points[0].data.meta];
        use(specimen.name, !specimen.used);
      });
      plot.on("plotly_hover", ({ points }) => pointAt(points[0].data.meta));
      plot.on("plotly_unhover", () => pointAt(null));
    }
  }

  function pointAt(index) {
    for (const row of main.querySelectorAll("[data-specimen]")) {
      row.classList.toggle("pointed", row.dataset.specimen === `${index}`);
    }
    for (const plot of [law, curves]) plot?.classList.toggle("pointing", index !== null);
  }

  main.addEventListener("change", ({ target }) => {
    if (target.name === "specimen") use(target.value, target.checked);
  });

  if (knee) {
    const send = async () => (await act({ do: "running-in", bench: data.bench, end, unit: data.time_unit })) ?? draw();
    knee.addEventListener("pointerdown", (down) => {
      const from = end;
      dragging = true;
      knee.setPointerCapture(down.pointerId);
      knee.onpointermove = (move) => moveKnee(from + ((move.clientX - down.clientX) / width()) * span);
      knee.onlostpointercapture = () => {
        knee.onpointermove = null;
        dragging = false;
        if (end !== from) send();
      };
    });
    knee.addEventListener("keydown", ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      if (!step) return;
      moveKnee(end + (step * span) / 50);
      send();
    });
  }

  const resized = new ResizeObserver(() => data && draw().catch(showError));
  resized.observe(law.parentElement);

  return {
    leave: () => resized.disconnect(),
    update(fresh) {
      data = fresh;
      if (drawn !== (drawn = JSON.stringify(fresh))) draw().catch(showError);
    },
  };
}
