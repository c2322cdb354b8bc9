// The live strips: a pen that sweeps the paper, a little behind the cart so that it never waits.

import { get } from "./api.js";
import { h } from "./dom.js";

const SWEEP_MS = 8000;
const [WIDTH_MM, HEIGHT_MM, PX_PER_MM] = [200, 75, 6];
const ZEROS_MM = [15, 35, 60];
const ERASED_MS = 200;
const FRAME_MS = 50;
const LAG_MS = 1300;
// A high-pass as slow as the cart's takes off the electrodes' offset.
const TIME_CONSTANT_MS = 4096;
const STEP_UV = 6000;
const NAMES = ["I", "II", "V5"];

function surface(draw) {
  const canvas = h("canvas", { width: WIDTH_MM * PX_PER_MM, height: HEIGHT_MM * PX_PER_MM });
  const context = canvas.getContext("2d");
  context.scale(PX_PER_MM, PX_PER_MM);
  draw(context);
  return [canvas, context];
}

function rule(context) {
  for (const [step, colour] of [
    [1, "#f8e9e6"],
    [5, "#e9c4be"],
  ]) {
    context.fillStyle = colour;
    for (let at = 0; at < WIDTH_MM; at += step) {
      context.fillRect(at, 0, 1 / PX_PER_MM, WIDTH_MM);
      context.fillRect(0, at, WIDTH_MM, 1 / PX_PER_MM);
    }
  }
  context.fillStyle = "#17232b";
  context.font = "600 3.2px system-ui, sans-serif";
  NAMES.forEach((name, lane) => context.fillText(name, 1, ZEROS_MM[lane] - 8));
}

export function liveStrips(cartNumber, signal) {
  const [grid] = surface(rule);
  const [ink, pen] = surface((context) =>
    Object.assign(context, { lineWidth: 0.28, lineJoin: "round", strokeStyle: "#17232b" }),
  );
  const cover = h("div.cover", "Waiting for the signal…");
  const element = h(
    "div.strips",
    { role: "img", "aria-label": "Live strips of leads I, II and V5" },
    grid,
    ink,
    cover,
  );
  const baselines = {};
  const queue = [];
  let [seen, expected, drawn, fetching, last] = [0, 0, 0, false, []];
  let [ticked, arrived] = [performance.now(), -Infinity];

  function level(name, uv) {
    if (uv == null) return null;
    if (!(Math.abs(uv - baselines[name]) < STEP_UV)) baselines[name] = uv;
    baselines[name] += (uv - baselines[name]) / TIME_CONSTANT_MS;
    return uv - baselines[name];
  }

  function take({ number, start_ms, leads }) {
    // Signal that the page did not get is a gap, so that beats never seem closer than they were.
    const missed =
      seen && start_ms !== expected
        ? start_ms > expected
          ? Math.min(start_ms - expected, SWEEP_MS)
          : 400
        : 0;
    for (let ms = 0; ms < missed; ms++) queue.push([]);
    const length = Object.values(leads)[0]?.length ?? 0;
    for (let ms = 0; ms < length; ms++)
      queue.push(NAMES.map((name) => level(name, leads[name]?.[ms])));
    queue.splice(0, queue.length - SWEEP_MS);
    [seen, expected, arrived] = [number, start_ms + length, performance.now()];
  }

  function draw(frames) {
    const x = (ms) => (ms * WIDTH_MM) / SWEEP_MS;
    for (const wrap of [0, SWEEP_MS])
      pen.clearRect(x(drawn - wrap), 0, x(frames.length + ERASED_MS), WIDTH_MM);
    pen.beginPath();
    NAMES.forEach((_, lane) => {
      let down = false;
      [last, ...frames].forEach((frame, at) => {
        if (frame[lane] != null)
          pen[down ? "lineTo" : "moveTo"](x(drawn + at - 1), ZEROS_MM[lane] - frame[lane] / 100);
        down = frame[lane] != null;
      });
    });
    pen.stroke();
    [last, drawn] = [frames.at(-1), (drawn + frames.length) % SWEEP_MS];
  }

  const timer = setInterval(() => {
    const now = performance.now();
    let due = Math.min(queue.length, Math.max(Math.round(now - ticked), queue.length - LAG_MS));
    ticked = now;
    while (due > 0) {
      const frames = queue.splice(0, Math.min(due, SWEEP_MS - drawn));
      draw(frames);
      due -= frames.length;
    }
    const stale = now - arrived > 4000;
    if (cover.hidden === stale) cover.hidden = !stale;
    if (seen && stale) cover.textContent = "No live signal: this trace is old";
  }, FRAME_MS);
  signal.addEventListener("abort", () => clearInterval(timer));

  async function update(cart) {
    if (fetching || cart.strip === seen || !cart.connected) return;
    fetching = true;
    if (cart.strip < seen) seen = 0;
    (await get(`carts/${cartNumber}/strips?after=${seen}`).catch(() => [])).forEach(take);
    fetching = false;
  }
  return { element, update };
}
