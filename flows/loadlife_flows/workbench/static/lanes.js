// Draws what the workbench sent for one view of the records: one lane a channel, on one time axis.

import { AXIS, COLOURS, element, plainLayout, spell } from "./server.js";

export const MARGIN = { l: 64, r: 16, t: 26, b: 44 };
const LANE_GAP = 10;
const MARKED_SAMPLES = 150;

// Each unbroken run is one outline: along its greatest values, and back along its least.
function trace(lane, shown, colour) {
  const [x, y] = [[], []];
  const ends = new Set(lane.ends);
  const lone = [];
  let first = 0;
  const close = (stop) => {
    for (let at = first; at < stop; at += 1) x.push(shown(lane.x[at])), y.push(lane.high[at]);
    for (let at = stop - 1; at >= first && !lane.single; at -= 1) x.push(shown(lane.x[at])), y.push(lane.low[at]);
    if (stop - first === 1) lone.push(x.length - 1);
    if (stop > first) x.push(null), y.push(null);
  };
  lane.low.forEach((value, at) => {
    if (value === null || ends.has(at) || at === lane.low.length - 1) {
      close(value === null ? at : at + 1);
      first = at + 1;
    }
  });
  const line = { color: colour, width: 1, simplify: false };
  const marked = lane.single && lane.x.length <= MARKED_SAMPLES;
  const filled = lane.single ? {} : { fill: "toself", fillcolor: colour };
  const marker = { size: 5, color: colour };
  return [
    { x, y, line, marker, mode: marked ? "lines+markers" : "lines", ...filled },
    // A sample between two gaps has no line to show it.
    { x: lone.map((at) => x[at]), y: lone.map((at) => y[at]), mode: "markers", marker: { ...marker, size: 3 } },
  ];
}

// The samples beyond each side only carry the line to the edge.
function range(lane, view) {
  const inside = lane.x.map((_, at) => at).filter((at) => lane.x[at] >= view.start && lane.x[at] <= view.stop);
  const values = (inside.length > 1 ? inside.flatMap((at) => [lane.low[at], lane.high[at]]) : lane.low).filter((it) => it !== null);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const pad = (high - low) * 0.06 || Math.abs(high) * 0.1 || 1;
  return [low - pad, high + 3 * pad];
}

export function colourOf(channel, units) {
  return COLOURS[[...units.keys()].indexOf(channel) % COLOURS.length];
}

export function drawLanes(Plotly, plot, picture, view, units) {
  const { lanes, axis } = picture;
  const shown = (place) => (place - axis.origin) / axis.scale;
  const [width, height] = [plot.clientWidth, plot.clientHeight];
  const gap = LANE_GAP / (height - MARGIN.t - MARGIN.b);
  const layout = { ...plainLayout(MARGIN), width, height };
  const suffix = (index) => (index ? index + 1 : "");
  const traces = lanes.flatMap((lane, index) => {
    const domain = [1 - (index + 1) / lanes.length + (index + 1 < lanes.length ? gap : 0), 1 - index / lanes.length];
    layout[`yaxis${suffix(index)}`] = { ...AXIS, domain, range: range(lane, view), anchor: "x" };
    return trace(lane, shown, colourOf(lane.channel, units)).map((it) => ({ ...it, yaxis: `y${suffix(index)}` }));
  });
  layout.xaxis = {
    ...AXIS, range: [shown(view.start), shown(view.stop)], anchor: `y${suffix(Math.max(lanes.length - 1, 0))}`,
    title: { text: axis.title, standoff: 8 }, exponentformat: "none",
  };
  return Plotly.react(plot, traces, layout, { staticPlot: true });
}

// Files, what is left out, and the landmarks, as elements over the picture.
export function overlays(picture, view, data) {
  const share = (place) => (100 * (Math.min(Math.max(place, view.start), view.stop) - view.start)) / (view.stop - view.start);
  const spanning = (className, start, stop, title, ...children) => {
    const made = element("div", { className, title }, ...children);
    Object.assign(made.style, { left: `${share(start)}%`, width: `${share(stop) - share(start)}%` });
    return made;
  };
  const files = picture.files.map(([name, start, stop]) => spanning("file", start, stop, name, element("span", {}, element("bdi", {}, name))));
  const shades = picture.shaded.map(([start, stop]) => spanning("shade", start, stop, "", element("span", {}, data.words["left-out"])));
  const pins = data.marks.flatMap((mark, number) => {
    if (mark.stop < view.start || mark.start > view.stop) return [];
    return picture.lanes.flatMap((lane, index) => {
      if (mark.channels.length && !mark.channels.includes(lane.channel)) return [];
      const pin = element("button", { className: `pin ${mark.group}`, title: mark.title, tabIndex: -1 });
      pin.dataset.mark = number;
      const made = spanning(`landmark ${mark.group}`, mark.start, mark.stop, "", pin);
      Object.assign(made.style, { top: `${(100 * index) / picture.lanes.length}%`, height: `${100 / picture.lanes.length}%` });
      return [made];
    });
  });
  return [...files, ...shades, ...pins];
}

// What a lane holds at a place: one sample, or the extremes of a column of the picture.
export function readout(lane, place, reach) {
  let best = -1;
  lane.x.forEach((x, at) => {
    if (Math.abs(x - place) < (best < 0 ? reach : Math.abs(lane.x[best] - place))) best = at;
  });
  if (best < 0 || lane.low[best] === null) return "";
  const [low, high] = [lane.low[best], lane.high[best]];
  return low === high ? spell(low) : `${spell(low, 5)} … ${spell(high, 5)}`;
}
