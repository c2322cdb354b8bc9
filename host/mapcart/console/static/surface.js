// A body-surface map on the unrolled torso. Negative contours are dashed, so sign needs no colour.

import { fill, h, hint, s, sentence, signed } from "./dom.js";

const [WIDTH, HEIGHT] = [576, 228];
const BANDS = 8;
// From most negative to most positive. The darkest are left out, so that names stay legible.
const COLOURS = [
  [50, 125, 185],
  [146, 197, 222],
  [247, 247, 247],
  [244, 165, 130],
  [200, 65, 60],
];
const LANDMARKS = ["right axilla", "sternum", "left axilla", "spine", "right axilla"];
const NAMED_BELOW = ["E", "V3", "V3R", "V1L", "V2L", "H"];
// The scale never shrinks below these, so that noise does not look like a finding.
const LEAST = { µV: 100, "µV·s": 20 };

function colour(band) {
  const at = Math.min(Math.max((band + 0.5) / BANDS, -1), 0.999) * 2 + 2;
  const [low, high] = [COLOURS[Math.floor(at)], COLOURS[Math.floor(at) + 1]];
  return low.map((value, channel) => Math.round(value + (high[channel] - value) * (at % 1)));
}

const PALETTE = Array.from({ length: 2 * BANDS }, (_, n) => colour(n - BANDS));

/** The step between contours that lets the scale hold `greatest`. */
export function stepFor(greatest, unit) {
  const wanted = Math.max(greatest, LEAST[unit] ?? 1) / BANDS;
  const decade = 10 ** Math.floor(Math.log10(wanted));
  return decade * [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7.5, 10].find((n) => n * decade >= wanted);
}

export const greatestOf = (values) =>
  values.reduce((most, value) => Math.max(most, Math.abs(value ?? 0)), 0);

/** Each pixel's band, from the grid's four nearest points. NaN where one of them is unknown. */
function bands(grid, columns, rows, step) {
  const points = Float32Array.from(grid, (value) => value ?? NaN);
  const found = new Float32Array(WIDTH * HEIGHT);
  for (let y = 0; y < HEIGHT; y++) {
    const up = ((HEIGHT - y - 0.5) / HEIGHT) * (rows - 1);
    for (let x = 0; x < WIDTH; x++) {
      const around = ((x + 0.5) / WIDTH) * (columns - 1);
      const at = Math.floor(up) * columns + Math.floor(around);
      const along = (first) => points[first] + (points[first + 1] - points[first]) * (around % 1);
      found[y * WIDTH + x] = Math.floor(
        (along(at) + (along(at + columns) - along(at)) * (up % 1)) / step,
      );
    }
  }
  return found;
}

function paint(canvas, found) {
  const image = new ImageData(WIDTH, HEIGHT);
  found.forEach((band, at) => {
    const [x, y] = [at % WIDTH, Math.floor(at / WIDTH)];
    let shade = (x + y) % 8 ? [226, 226, 226] : [255, 255, 255];
    let light = 1;
    if (!Number.isNaN(band)) {
      shade = PALETTE[Math.min(Math.max(band + BANDS, 0), 2 * BANDS - 1)];
      for (const other of [x ? found[at - 1] : band, y ? found[at - WIDTH] : band]) {
        const level = Math.max(band, other);
        if (other !== band && (level >= 0 || (level < 0 && ((x >> 2) + (y >> 2)) % 2)))
          light = level ? 0.68 : 0.35;
      }
    }
    for (let channel = 0; channel < 3; channel++)
      image.data[4 * at + channel] = shade[channel] * light;
    image.data[4 * at + 3] = 255;
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** `draw(title, grid, step, range)` shows a value for each point, along `around_deg` first. */
export function surface({ around_deg, up_cm, electrodes }, unit) {
  const x = (degrees) => (WIDTH * (degrees - around_deg[0])) / (around_deg.at(-1) - around_deg[0]);
  const y = (cm) => (HEIGHT * (up_cm.at(-1) - cm)) / (up_cm.at(-1) - up_cm[0]);
  const sites = Object.entries(electrodes).map(([name, [around, up]]) => [
    s("circle", { cx: x(around), cy: y(up), r: 1.8 }),
    s("text", { x: x(around) || 14, y: y(up) + (NAMED_BELOW.includes(name) ? 11 : -4) }, name),
  ]);
  const canvas = h("canvas", { width: WIDTH, height: HEIGHT, role: "img" });
  const [head, key] = [h("figcaption.row.spread"), h("div.scale")];
  const landmarks = h(
    "div.landmarks",
    LANDMARKS.map((name) => h("span", name)),
  );
  const skin = h(
    "div.skin",
    canvas,
    s("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" }, sites),
  );
  function draw(title, grid, step, [low, high]) {
    paint(canvas, bands(grid, around_deg.length, up_cm.length, step));
    const range = `leads ${signed(low)} to ${signed(high)} ${unit}`;
    canvas.ariaLabel = `${title}: ${range}`;
    fill(head, h("b", title), range);
    const swatches = PALETTE.map((shade, n) =>
      s("rect", { x: n, width: 1.05, height: 1, fill: `rgb(${shade})` }),
    );
    fill(
      key,
      signed(-BANDS * step),
      s("svg", { viewBox: `0 0 ${2 * BANDS} 1` }, swatches),
      `${signed(BANDS * step)} ${unit}`,
    );
  }
  return { element: h("figure.map", head, skin, landmarks, key), draw };
}

export function stillMap(map) {
  if (map.reason)
    return h(
      "figure",
      h("figcaption", h("b", map.title)),
      hint(`Not measurable. ${sentence(map.reason)}`),
    );
  const { element, draw } = surface(map, map.unit);
  draw(map.title, map.grid, stepFor(greatestOf(map.grid), map.unit), map.range);
  return element;
}

export const mapKey = () =>
  hint(
    "The front of the chest is on the left, and the back on the right. Red is positive. Blue, with dashed contours, is negative. Hatching is unknown, with no sound electrode near.",
  );
