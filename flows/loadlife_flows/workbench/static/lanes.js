// Draws one view of the records: a lane for each channel, over one axis of time.
// It paints a canvas itself, since Plotly takes ten times as long and the wheel would stutter.

import { clamp, COLOURS, element, formatNumber } from "./server.js";

export const MARGIN = { l: 64, r: 16, t: 26, b: 44 };
const LANE_GAP = 10;
const STORED_DIGITS = 7;
const MARKED_SAMPLES = 150;
const [GRID, FRAME, LABEL] = ["#e9ecf0", "#aab2bc", "#56616e"];

// At multiples of 1, 2 or 5 times a power of ten, and at most so many.
function ticks(low, high, most) {
  const least = (high - low) / Math.max(most, 2);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((it) => it * power >= least) * power;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step || 0);
}

function label(value) {
  const plain = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e8);
  return formatNumber(value, 13, plain ? "standard" : "scientific");
}

// Close stretches are bars that reach to their neighbours; those farther apart are joined by lines.
function paintSignal(context, lane, across, up) {
  const ends = new Set(lane.ends);
  const marked = lane.single && lane.x.length <= MARKED_SAMPLES;
  const lines = new Path2D();
  let before = null;
  lane.x.forEach((place, at) => {
    if (lane.low[at] === null) return void (before = null);
    const now = { x: across(place), top: up(lane.high[at]), foot: up(lane.low[at]) };
    const close = before && !lane.single && now.x - before.x <= 2;
    if (before && !close) {
      lines.moveTo(before.x, (before.top + before.foot) / 2);
      lines.lineTo(now.x, (now.top + now.foot) / 2);
    }
    if (close || now.top < now.foot) {
      const left = Math.floor(close ? Math.min(before.x + 1, now.x) : now.x);
      const top = close ? Math.min(now.top, before.foot) : now.top;
      const foot = close ? Math.max(now.foot, before.top) : now.foot;
      context.fillRect(left, top - 0.6, Math.floor(now.x) - left + 1, foot - top + 1.2);
    }
    // A sample between two gaps has no line to show it.
    const lone = !before && (ends.has(at) || (lane.low[at + 1] ?? null) === null);
    if (marked || lone) context.fillRect(now.x - 2, now.top - 2, 4, 4);
    before = ends.has(at) ? null : now;
  });
  context.stroke(lines);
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

export function drawLanes(canvas, picture, view, units) {
  const { lanes, axis } = picture;
  const [width, height] = [canvas.clientWidth - MARGIN.l - MARGIN.r, canvas.clientHeight - MARGIN.t - MARGIN.b];
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d");
  const rule = (colour, x, y, wide, high) => Object.assign(context, { fillStyle: colour }).fillRect(Math.round(x), Math.round(y), wide, high);
  const write = (text, x, y, textAlign) => Object.assign(context, { fillStyle: LABEL, textAlign }).fillText(text, x, y, textAlign === "right" ? MARGIN.l - 8 : undefined);
  const across = (place) => ((place - view.start) / (view.stop - view.start)) * width;
  context.scale(devicePixelRatio, devicePixelRatio);
  context.translate(MARGIN.l, MARGIN.t);
  Object.assign(context, { font: `12px ${getComputedStyle(canvas).fontFamily}`, textBaseline: "middle", lineWidth: 1.2 });

  for (const time of ticks(...[view.start, view.stop].map((it) => (it - axis.origin) / axis.scale), width / 100)) {
    const x = across(time * axis.scale + axis.origin);
    rule(GRID, x, 0, 1, height);
    write(formatNumber(time, 13), x, height + 12, "center");
  }
  write(axis.title, width / 2, height + 32, "center");
  lanes.forEach((lane, index) => {
    const top = (index * height) / lanes.length;
    const high = height / lanes.length - (index + 1 < lanes.length ? LANE_GAP : 0);
    const [least, most] = range(lane, view);
    const up = (value) => top + ((most - value) / (most - least)) * high;
    for (const value of ticks(least, most, high / 20)) {
      rule(GRID, 0, up(value), width, 1);
      write(label(value), -6, up(value), "right");
    }
    rule(FRAME, -1, top, 1, high);
    rule(FRAME, -1, top + high, width + 1, 1);
    context.save();
    context.beginPath();
    context.rect(0, top, width + 1, high);
    context.clip();
    context.fillStyle = context.strokeStyle = colourOf(lane.channel, units);
    paintSignal(context, lane, across, up);
    context.restore();
  });
}

// Files, what is left out, and the markers, as elements over the picture.
export function overlays(picture, view, data) {
  const share = (place) => (100 * (Math.min(Math.max(place, view.start), view.stop) - view.start)) / (view.stop - view.start);
  const spanning = (className, start, stop, title, ...children) => {
    const made = element("div", { className, title }, ...children);
    Object.assign(made.style, { left: `${share(start)}%`, width: `${share(stop) - share(start)}%` });
    return made;
  };
  const pixel = (view.stop - view.start) / 1000;
  const files = picture.files.map((file) => {
    const { name, start, stop } = file;
    const label = [name, loggersTime(file, Math.max(start, view.start), Math.max(pixel, 1), data.words)].filter(Boolean).join(" · ");
    return spanning(start > view.start ? "file begins" : "file", start, stop, label, element("span", {}, element("bdi", {}, label)));
  });
  const restarts = picture.files.flatMap((file) => (file.restarts ?? []).map(([time]) => file.start + time))
    .filter((place) => place > view.start && place < view.stop)
    .map((place) => spanning("restart", place, place, ""));
  const inLane = (made, index) => {
    Object.assign(made.style, { top: `${(100 * index) / picture.lanes.length}%`, height: `${100 / picture.lanes.length}%` });
    return made;
  };
  const zeros = picture.zeros.flatMap(({ channel, start, stop }) => {
    const index = picture.lanes.findIndex((lane) => lane.channel === channel);
    if (index < 0 || stop < view.start || start > view.stop) return [];
    return [inLane(spanning("zero", start, stop, "", element("span", {}, data.words["zero-of"])), index)];
  });
  const shades = picture.shaded.map(([start, stop]) => spanning("shade", start, stop, "", element("span", {}, data.words["left-out"])));
  const pins = data.marks.flatMap((mark, number) => {
    if (mark.stop < view.start || mark.start > view.stop) return [];
    return picture.lanes.flatMap((lane, index) => {
      if (mark.channels.length && !mark.channels.includes(lane.channel)) return [];
      const pin = element("button", { className: `pin ${mark.group}`, title: mark.title, tabIndex: -1 });
      pin.dataset.mark = number;
      return [inLane(spanning(`marker ${mark.group}`, mark.start, mark.stop, "", pin), index)];
    });
  });
  return [...files, ...restarts, ...zeros, ...shades, ...pins];
}

// What the logger itself called this moment, to the given resolution. Empty where the axis says the same.
export function loggersTime(file, place, resolution, words) {
  const behind = file.restarts?.findLast(([time]) => file.start + time <= place)?.[1] ?? 0;
  const seconds = place - file.start - behind;
  const decimals = clamp(Math.ceil(-Math.log10(resolution)), 0, 6);
  if (file.started) {
    // As the file has it, and not in the browser's time zone.
    const stamp = new Date(Date.parse(`${file.started}Z`) + Math.round(1000 * seconds)).toISOString();
    return stamp.slice(0, decimals ? 20 + Math.min(decimals, 3) : 19).replace("T", " ");
  }
  if (!file.first && !file.restarts?.length) return "";
  return `${words.clock} ${formatNumber(Number((file.first + seconds).toFixed(decimals)), 15)} ${words.s}`;
}

// What a lane holds at a place: one sample, or the extremes of a column of the picture.
export function readout(lane, place, reach) {
  let best = -1;
  lane.x.forEach((x, at) => {
    if (Math.abs(x - place) < (best < 0 ? reach : Math.abs(lane.x[best] - place))) best = at;
  });
  if (best < 0 || lane.low[best] === null) return "";
  const [low, high] = [lane.low[best], lane.high[best]];
  return [...new Set([low, high])].map((it) => formatNumber(it, STORED_DIGITS)).join(" … ");
}
