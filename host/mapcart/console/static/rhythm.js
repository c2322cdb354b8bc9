// The whole rhythm, a page at a time.

import { get } from "./api.js";
import { happenings } from "./course.js";
import { card, choice, clock, field, h, hint, loader, select } from "./dom.js";
import { GAINS, phaseAt } from "./medians.js";
import { rhythmSheet } from "./paper.js";

export async function rhythmTab(exam, view, at) {
  const settings = (view.rhythm ??= { start_s: 0, lead: -1, gain: 10, raw: false });
  const pageSeconds = () => (settings.lead < 0 ? 10 : 60);
  const last_s = 10 * Math.max(0, Math.ceil(exam.duration_s / 10) - 1);
  const [sheet, place] = [h("div"), h("output")];
  let names = [];
  const draw = loader(sheet, async () => {
    const { start_s, lead, gain, raw } = settings;
    const seconds = Math.min(pageSeconds(), last_s + 10 - start_s);
    const page = await get(
      `exams/${exam.id}/rhythm?start_s=${start_s}&seconds=${seconds}${raw ? "&raw" : ""}`,
    );
    names = Object.keys(page.leads);
    if (!names.length) return hint("This exam has no strip of lead I, II or V5.");
    const row = (name, from) => ({
      lead: name,
      start_s: start_s + from,
      uv: page.leads[name].slice(1000 * from, 1000 * from + 10000),
    });
    const rows =
      lead < 0
        ? names.map((name) => row(name, 0))
        : Array.from({ length: seconds / 10 }, (_, n) => row(names[lead], 10 * n));
    return rhythmSheet(rows, page.beats, gain);
  });
  function go(time_s) {
    slider.value = settings.start_s = Math.min(Math.max(0, 10 * Math.floor(time_s / 10)), last_s);
    place.value =
      slider.ariaValueText = `${clock(settings.start_s)} of ${clock(exam.duration_s)} · ${phaseAt(exam, settings.start_s + 5)}`;
    return draw();
  }
  const slider = h("input", {
    type: "range",
    min: 0,
    max: last_s,
    step: 10,
    "aria-label": "Time",
    oninput: () => go(+slider.value),
  });
  const turn = (text, pages) =>
    h("button", { onclick: () => go(settings.start_s + pages * pageSeconds()) }, text);
  const moments = happenings(exam).map(([time_s, text]) => [
    time_s,
    `${clock(time_s)}  ${text.slice(0, 60)}`,
  ]);
  const jump = select([["", "Choose…"], ...moments], "", {
    onchange: () => jump.value && go(+jump.value),
  });
  const set = (key) => (value) => {
    settings[key] = value;
    draw();
  };
  await go(Number(at ?? settings.start_s) || 0);
  const layouts = [[-1, "All leads, 10 s"], ...names.map((name, n) => [n, `${name}, 1 min`])];
  return card(
    null,
    h(
      "div.row.tools",
      choice("Layout", layouts, settings.lead, set("lead")),
      choice("Gain", GAINS, settings.gain, set("gain")),
      choice(
        "Filter",
        [
          [false, "Without mains"],
          [true, "As acquired"],
        ],
        settings.raw,
        set("raw"),
      ),
      field("Go to", jump),
    ),
    h("div.row.tools", turn("‹ Earlier", -1), turn("Later ›", 1), h("div.slider", slider, place)),
    sheet,
  );
}
