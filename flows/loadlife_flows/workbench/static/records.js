// The Records page: zooming, panning, and what a dragged stretch can be made into.

import { colourOf, drawLanes, loggersTime, MARGIN, overlays, readout } from "./lanes.js";
import { ask, clamp, element, formatNumber, storage } from "./server.js";

const LEAST_LANE_HEIGHT = 84;
const LEAST_DRAG = 4;
const FEWEST_SAMPLES = 6;
const SAMPLES_AROUND_A_MARK = 300;
const VIEWS_KEPT = 50;

export function mountRecords(main, { act, showError }) {
  const part = (selector) => main.querySelector(selector);
  const [box, plot, sheet, offer] = [".lanes", ".plot", ".sheet", ".offer"].map(part);
  const [chosen, cursor, whole] = [".chosen", ".cursor", ".whole"].map(part);
  let data = null;
  let state = null; // The channels, the view, and the views before it.
  let picture = null;
  let selection = null;
  let drawing = false;
  let outdated = false;
  let wheeled = 0;
  let pointer = null; // Its latest event over the picture.

  sheet.style.inset = `${MARGIN.t}px ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px`;
  const span = () => state.view.stop - state.view.start;
  const shareAt = (event) => clamp((event.clientX - sheet.getBoundingClientRect().left) / sheet.clientWidth, 0, 1);
  const placeAt = (event) => state.view.start + shareAt(event) * span();

  function show(start, stop, remember = true) {
    if (!data.length) return;
    const length = clamp(stop - start, Math.max(data.length * 1e-12, 1e-7), data.length);
    const first = clamp((start + stop - length) / 2, 0, data.length - length);
    if (remember && state.view) state.before.push(state.view);
    state.view = { start: first, stop: first + length };
    forget();
    redraw();
  }

  function zoom(factor, centre = state.view.start + span() / 2, remember = true) {
    const deepest = picture?.lanes.every((lane) => lane.single && lane.x.length <= FEWEST_SAMPLES);
    if (factor < 1 && deepest) return;
    show(centre + (state.view.start - centre) * factor, centre + (state.view.stop - centre) * factor, remember);
  }

  function goTo(mark) {
    if (mark.channels.length && !mark.channels.some((it) => state.channels.includes(it))) {
      state.channels.push(mark.channels[0]);
      tickChannels();
    }
    const reach = Math.max(mark.stop - mark.start, (data.step * SAMPLES_AROUND_A_MARK) / 2);
    show(Math.max(mark.start - reach, mark.file[0]), Math.min(mark.stop + reach, mark.file[1]));
  }

  // One request at a time: a turning wheel asks only for the view at which it has arrived.
  async function redraw() {
    outdated = true;
    box.dataset.drawn = "no";
    // Coming back to the page, or reloading it, finds the same view.
    if (state?.view) storage.set(`view ${data.field}`, { ...state, before: state.before.slice(-VIEWS_KEPT) });
    if (drawing || !data.length || !state.view) return;
    drawing = true;
    try {
      while (outdated && box.isConnected) {
        outdated = false;
        await draw({ ...state.view }, [...data.units.keys()].filter((it) => state.channels.includes(it)));
      }
      box.dataset.drawn = picture ? "yes" : "no";
    } catch (error) {
      showError(error);
    } finally {
      drawing = false;
    }
  }

  async function draw(view, channels) {
    part(".stack").style.minHeight = `${channels.length * LEAST_LANE_HEIGHT + MARGIN.t + MARGIN.b}px`;
    const columns = clamp(sheet.clientWidth, 1, 4096);
    picture = await ask("view", { field: data.field, channels, columns, ...view });
    if (!picture || !box.isConnected) return;
    drawLanes(plot, picture, view, data.units);
    part(".marks").replaceChildren(...overlays(picture, view, data));
    part(".names").replaceChildren(...picture.lanes.map(({ channel }) => {
      const name = element("b", {}, channel);
      name.style.color = colourOf(channel, data.units);
      return element("div", {}, element("span", {}, name, " ", element("output"), " ", data.units.get(channel)));
    }));
    const percent = (time) => `${(100 * time) / data.length}%`;
    Object.assign(whole.firstChild.style, { left: percent(view.start), width: percent(view.stop - view.start) });
    part('[data-zoom="back"]').disabled = !state.before.length;
    showCursor();
  }

  function tickChannels() {
    for (const tick of main.querySelectorAll('[name="channel"]')) {
      tick.checked = state.channels.includes(tick.value);
      tick.disabled = !tick.checked && state.channels.length >= data.most;
      tick.style.accentColor = colourOf(tick.value, data.units);
    }
  }

  function forget() {
    selection = null;
    chosen.hidden = offer.hidden = true;
  }

  async function offerFor(made, event) {
    selection = made;
    const { text, offers, note = "" } = await ask("select", { field: data.field, ...made });
    if (selection !== made) return;
    offer.querySelector("p").textContent = text;
    offer.querySelector("small").textContent = note;
    for (const button of offer.querySelectorAll("[data-offer]")) {
      button.hidden = !["zoom", ...offers].includes(button.dataset.offer);
      button.querySelector("b")?.replaceChildren(made.channel ?? "");
    }
    offer.hidden = false;
    const { left, right } = chosen.getBoundingClientRect();
    const fits = right + offer.offsetWidth + 20 < innerWidth;
    offer.style.left = `${Math.max(fits ? right + 10 : left - offer.offsetWidth - 10, 0)}px`;
    offer.style.top = `${clamp(event.clientY - 20, 0, innerHeight - offer.offsetHeight - 20)}px`;
    offer.querySelector("button").focus();
  }

  sheet.addEventListener("pointerdown", (down) => {
    if (!picture || down.button === 2 || down.target.dataset.mark) return;
    const [from, view] = [shareAt(down), state.view];
    const panning = down.shiftKey || down.button === 1;
    const lane = Math.floor(((down.clientY - sheet.getBoundingClientRect().top) / sheet.clientHeight) * picture.lanes.length);
    const inside = selection && placeAt(down) > selection.start && placeAt(down) < selection.stop ? selection : null;
    down.preventDefault();
    box.focus({ preventScroll: true });
    forget();
    if (panning) state.before.push(view);
    sheet.setPointerCapture(down.pointerId);
    sheet.onpointermove = (move) => {
      const moved = ((down.clientX - move.clientX) / sheet.clientWidth) * span();
      if (panning) return show(view.start + moved, view.stop + moved, false);
      chosen.hidden = false;
      Object.assign(chosen.style, { left: `${100 * Math.min(from, shareAt(move))}%`, width: `${100 * Math.abs(from - shareAt(move))}%` });
    };
    sheet.onpointerup = (up) => {
      sheet.onpointermove = sheet.onpointerup = null;
      if (panning) return;
      if (Math.abs(up.clientX - down.clientX) < LEAST_DRAG) return inside ? show(inside.start, inside.stop) : forget();
      const [start, stop] = [placeAt(down), placeAt(up)].sort((one, other) => one - other);
      offerFor({ start, stop, channel: picture.lanes[lane]?.channel }, up).catch(showError);
    };
  });

  function showCursor() {
    const outputs = [...main.querySelectorAll(".names output")];
    cursor.hidden = !(pointer && picture);
    if (cursor.hidden) return outputs.forEach((output) => (output.textContent = ""));
    const { axis, lanes, files } = picture;
    const [place, pixel] = [placeAt(pointer), span() / sheet.clientWidth];
    const time = (place - axis.origin) / axis.scale;
    const digits = Math.ceil(Math.log10((Math.abs(time) * axis.scale) / pixel + 1)) + 1;
    const file = files.find((it) => it.start <= place && place <= it.stop);
    const label = [`${formatNumber(time, clamp(digits, 1, 15))} ${axis.unit}`, file && loggersTime(file, place, pixel, data.words)];
    cursor.style.left = `${100 * shareAt(pointer)}%`;
    cursor.firstChild.style.translate = `${-100 * shareAt(pointer)}% 2px`;
    cursor.firstChild.textContent = label.filter(Boolean).join(" · ");
    outputs.forEach((output, index) => (output.textContent = lanes[index] ? readout(lanes[index], place, span() / 12) : ""));
  }

  for (const kind of ["pointermove", "pointerleave"]) {
    sheet.addEventListener(kind, (event) => {
      pointer = kind === "pointermove" ? event : null;
      showCursor();
    });
  }

  sheet.addEventListener("wheel", (event) => {
    if (!picture) return;
    event.preventDefault();
    const [across, down] = [event.deltaX, event.deltaY].map((delta) => clamp(event.deltaMode ? 30 * delta : delta, -300, 300));
    // One turn of the wheel is one step back.
    const remember = event.timeStamp - wheeled > 600;
    wheeled = event.timeStamp;
    const moved = ((across || down) / sheet.clientWidth) * span();
    if (event.shiftKey || Math.abs(across) > Math.abs(down)) show(state.view.start + moved, state.view.stop + moved, remember);
    else zoom(2 ** (down / 150), placeAt(event), remember);
  }, { passive: false });

  const pan = (share) => show(state.view.start + share * span(), state.view.stop + share * span());
  const moves = {
    all: () => show(0, data.length),
    back: () => state.before.length && show(...Object.values(state.before.pop()), false),
    in: () => zoom(1 / 3),
    out: () => zoom(3),
  };
  const keys = {
    ArrowLeft: () => pan(-0.5), ArrowRight: () => pan(0.5), "+": moves.in, "=": moves.in, "-": moves.out,
    Home: moves.all, Backspace: moves.back, Escape: forget,
  };
  sheet.addEventListener("dblclick", moves.all);
  const leaving = new AbortController();
  addEventListener("keydown", (event) => {
    if (!state?.view || !keys[event.key] || event.ctrlKey || event.altKey || event.metaKey) return;
    if (event.key !== "Escape" && event.target.closest('input[type="text"], select')) return;
    event.preventDefault();
    keys[event.key]();
  }, { signal: leaving.signal });

  whole.addEventListener("pointerdown", (down) => {
    if (!state.view) return;
    const centreAt = (event, remember) => {
      const centre = ((event.clientX - whole.getBoundingClientRect().left) / whole.clientWidth) * data.length;
      show(centre - span() / 2, centre + span() / 2, remember);
    };
    centreAt(down, true);
    whole.setPointerCapture(down.pointerId);
    whole.onpointermove = (move) => centreAt(move, false);
    whole.onlostpointercapture = () => (whole.onpointermove = null);
  });

  main.addEventListener("click", ({ target }) => {
    const { zoom: move, mark, offer: taken } = target.closest("button")?.dataset ?? {};
    if (move && state.view) moves[move]();
    if (mark) goTo(data.marks[mark]);
    if (!taken) return;
    const { start, stop, channel } = selection;
    const stretch = { field: data.field, start, stop };
    if (taken === "zoom") show(start, stop);
    else act({ do: "zero", ...stretch, channel, each_file: taken === "zero-each" });
    forget();
    box.focus({ preventScroll: true });
  });

  offer.addEventListener("submit", ({ target }) => {
    act({ do: "drop", field: data.field, start: selection.start, stop: selection.stop, reason: target.reason.value });
    target.reset();
    forget();
    box.focus({ preventScroll: true });
  });

  main.addEventListener("change", ({ target }) => {
    if (target.name !== "channel") return;
    state.channels = [...main.querySelectorAll('[name="channel"]:checked')].map((tick) => tick.value);
    tickChannels();
    redraw();
  });

  const resized = new ResizeObserver(() => data && redraw());
  resized.observe(box);

  return {
    leave() {
      resized.disconnect();
      leaving.abort();
    },
    update(fresh) {
      data = { ...fresh, units: new Map(fresh.units) };
      if (!state?.view) state = storage.get(`view ${data.field}`) ?? { channels: data.first, view: null, before: [] };
      if (data.length && !state.channels.some((it) => data.units.has(it))) state.channels = data.first;
      tickChannels();
      if (data.length && (!state.view || state.view.stop > data.length * (1 + 1e-9))) show(0, data.length, false);
      else redraw();
    },
  };
}
