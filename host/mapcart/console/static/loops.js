// Vector loops and omnicardiograms.

import { get } from "./api.js";
import { capital, card, field, h, hint, loader, s, select, sentence, tag } from "./dom.js";
import { epochSlider } from "./medians.js";

const GRID_MV = 0.5;
const DOT_MS = 4;
const line = (points) => `M${points.join("L")}`;

function plane({ name, axes, loops }, reach) {
  const place = ([x, y]) => [(100 * x) / reach, (-100 * y) / reach];
  const qrs = loops.QRS.map(place);
  const strides = qrs.slice(1).map(([x, y], n) => Math.hypot(x - qrs[n][0], y - qrs[n][1]));
  const fastest = strides.indexOf(Math.max(...strides));
  const [from, to] = [qrs[fastest], qrs[fastest + 1]];
  const heading = (Math.atan2(to[1] - from[1], to[0] - from[0]) * 180) / Math.PI;
  let rules = "";
  for (let mv = -reach; mv <= reach; mv += GRID_MV)
    rules += `M${(100 * mv) / reach} -100v200M-100 ${(100 * mv) / reach}h200`;
  const picture = s(
    "svg.chart.loops",
    { viewBox: "-101 -101 202 202", role: "img", "aria-label": `The ${name} loops` },
    s("path.rule", { d: rules }),
    s("path.axis", { d: "M0 -100v200M-100 0h200" }),
    s("text.end", { x: 98, y: -3 }, axes[0]),
    s("text", { x: 3, y: -92 }, axes[1]),
    Object.entries(loops).map(([wave, points]) =>
      s(`path.loop.${wave.toLowerCase()}`, { d: line(points.map(place)) }),
    ),
    qrs.filter((_, ms) => ms % DOT_MS === 0).map(([cx, cy]) => s("circle.dot", { cx, cy, r: 0.9 })),
    s("path.dot", { d: "M3 0l-6 2.5v-5z", transform: `translate(${to}) rotate(${heading})` }),
  );
  return h("figure", h("figcaption", h("b", capital(name))), picture);
}

function omnicardiogram({ lead, curve, outside }, height) {
  const points = curve.map(([x, y]) => [60 * x, -60 * y]);
  const strays = outside.some(Boolean);
  const picture = s(
    "svg.chart",
    {
      viewBox: `-90 ${-height} 180 ${height + 6}`,
      role: "img",
      "aria-label": `The omnicardiogram of ${lead}`,
    },
    s("circle.ring", { cy: -60, r: 60 }),
    s("circle.hole", { cy: -30, r: 30 }),
    s("path.loop.qrs", { d: line(points) }),
    points.filter((_, n) => outside[n]).map(([cx, cy]) => s("circle.stray", { cx, cy, r: 1.8 })),
  );
  return h(
    "figure",
    h("figcaption.row", h("b", lead), tag(strays ? "bad" : "good", strays ? "Outside" : "Inside")),
    picture,
  );
}

export async function loopsTab(exam, view) {
  const pictures = h("div.stack");
  let systems = {};
  const draw = loader(pictures, async () => {
    const result = await get(
      `exams/${exam.id}/loops?epoch=${view.epoch}&system=${view.system ?? "kors"}`,
    );
    const { planes, omnicardiograms } = result;
    systems = result.systems;
    const greatest = Math.max(
      0,
      ...(planes ?? []).flatMap((each) => Object.values(each.loops).flat(2)).map(Math.abs),
    );
    const reach = GRID_MV * Math.max(1, Math.ceil((1.1 * greatest) / GRID_MV));
    const keys = h(
      "p.legend",
      h("span.key.now", "QRS, a dot every 4 ms"),
      h("span.key.before", "ST-T"),
      h("span.key.p", "P"),
      `A square is ${GRID_MV} mV.`,
    );
    const height =
      6 +
      60 * Math.max(2, ...(omnicardiograms ?? []).flatMap((each) => each.curve.map(([, y]) => y)));
    const refusal = (why) => hint(`Not measurable. ${sentence(why)}`);
    return [
      card(
        "Vector loops",
        planes
          ? [
              h(
                "div.gallery",
                planes.map((each) => plane(each, reach)),
              ),
              keys,
            ]
          : refusal(result.no_loops),
      ),
      card(
        "Omnicardiograms",
        omnicardiograms
          ? [
              h(
                "div.gallery",
                omnicardiograms.map((each) => omnicardiogram(each, height)),
              ),
              hint(
                "The beat runs anticlockwise from where the circles touch. A normal resting beat stays between them, and dots mark where this one does not.",
              ),
            ]
          : refusal(result.no_omnicardiograms),
      ),
    ];
  });
  await draw();
  const system = select(
    Object.entries(systems).map(([name, title]) => [name, capital(title)]),
    view.system,
    {
      onchange: () => {
        view.system = system.value;
        draw();
      },
    },
  );
  return h(
    "div.stack",
    h("div.row.tools", field("Lead system", system), epochSlider(exam, view, draw)),
    pictures,
  );
}
