import { get } from "./api.js";
import { card, choice, h, hint, loader, s, sentence } from "./dom.js";
import { epochSlider } from "./medians.js";
import { pathOf } from "./paper.js";
import { greatestOf, mapKey, stepFor, stillMap, surface } from "./surface.js";

const FRAME_MS = 80;

/** The potential at any instant of the median beat. `settings.at_ms` is from the QRS onset. */
function potential(data, settings) {
  const { beat, matrix, leads, electrodes, span, qrs } = data;
  const map = surface(data, "µV");
  const [first, last] = span.map((sample) => sample - qrs[0]);
  const greatest = greatestOf(beat.flatMap((wave) => wave.slice(...span)));
  const x = (sample) => 8 + (384 * (sample - span[0])) / (span[1] - span[0]);
  const cursor = s("path.pressure");
  const waves = beat.map((wave) =>
    pathOf(
      wave.slice(...span),
      (n) => x(n + span[0]),
      (uv) => 100 - (95 * uv) / (greatest || 1),
    ),
  );
  const butterfly = s(
    "svg.chart",
    {
      viewBox: "0 0 400 200",
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": "All leads' medians together",
    },
    s("path.thin", { d: waves.join("") }),
    cursor,
  );

  const power = (sample) => beat.reduce((sum, wave) => sum + wave[sample] ** 2, 0);
  const during = Array.from({ length: qrs[1] - qrs[0] }, (_, ms) => power(qrs[0] + ms));
  const slider = h("input", {
    type: "range",
    min: first,
    max: last,
    "aria-label": "Time in the beat",
    oninput: draw,
  });
  slider.value = settings.at_ms ?? during.indexOf(Math.max(...during));

  function draw() {
    const at_ms = (settings.at_ms = +slider.value);
    const values = beat.map((wave) => wave[qrs[0] + at_ms]);
    const grid = matrix.map(
      (row) => row && row.reduce((sum, weight, lead) => sum + weight * values[lead], 0),
    );
    const measured = values.filter((_, lead) => leads[lead] in electrodes);
    const step = stepFor(settings.fixed ? greatest : greatestOf(grid), "µV");
    slider.ariaValueText = `${Math.abs(at_ms)} ms ${at_ms < 0 ? "before" : "after"} the QRS onset`;
    map.draw(`Potential ${slider.ariaValueText}`, grid, step, [
      Math.min(...measured),
      Math.max(...measured),
    ]);
    cursor.setAttribute("d", `M${x(qrs[0] + at_ms)} 0V200`);
  }

  let timer = null;
  function toggle() {
    timer = timer ? clearInterval(timer) : setInterval(tick, FRAME_MS);
    play.textContent = timer ? "Pause" : "Play";
  }
  function tick() {
    if (!slider.isConnected) return toggle();
    const inQrs = settings.at_ms > -10 && settings.at_ms < qrs[1] - qrs[0];
    slider.value = settings.at_ms < last ? settings.at_ms + (inQrs ? 2 : 8) : first;
    draw();
  }
  const play = h("button", { onclick: toggle }, "Play");
  const scale = choice(
    "Scale",
    [
      [false, "Scale to the instant"],
      [true, "To the beat"],
    ],
    settings.fixed,
    (fixed) => {
      settings.fixed = fixed;
      draw();
    },
  );
  draw();
  return h(
    "div.columns",
    map.element,
    h("div.stack", butterfly, slider, h("div.row.spread", play, scale)),
  );
}

export async function mapsTab(exam, view) {
  const settings = (view.maps ??= { at_ms: null, fixed: false });
  const pictures = h("div.stack");
  const draw = loader(pictures, async () => {
    const data = await get(`exams/${exam.id}/maps?epoch=${view.epoch}`);
    if (data.reason) return card("Maps", hint(`Not measurable. ${sentence(data.reason)}`));
    return [
      card(null, potential(data, settings), mapKey()),
      card(null, h("div.maps", data.stills.map(stillMap))),
    ];
  });
  await draw();
  return h("div.stack", h("div.row.tools", epochSlider(exam, view, draw)), pictures);
}
