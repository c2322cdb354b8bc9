// The flight surgeon's page: one exam, under tabs.

import { get } from "./api.js";
import {
  capital,
  clock,
  failure,
  fill,
  h,
  loader,
  nameOf,
  sourceTag,
  tag,
  toneOf,
  when,
} from "./dom.js";
import { comparisonTab, hasEarlier } from "./comparison.js";
import { exerciseOf, exerciseTab, hasStress } from "./exercise.js";
import { loopsTab } from "./loops.js";
import { mapsTab } from "./maps.js";
import { mediansTab } from "./medians.js";
import { saveReport } from "./report.js";
import { rhythmTab } from "./rhythm.js";
import { editSubject } from "./subjects.js";
import { summaryTab } from "./summary.js";
import { trendsTab } from "./trends.js";

// Each has a title, a view, and perhaps a test of whether it applies.
const TABS = {
  summary: ["Summary", summaryTab],
  medians: ["Medians", mediansTab],
  rhythm: ["Rhythm", rhythmTab],
  trends: ["ST trends", trendsTab],
  stress: ["Stress test", exerciseTab, hasStress],
  maps: ["Maps", mapsTab],
  loops: ["Loops", loopsTab],
  comparison: ["Comparison", comparisonTab, hasEarlier],
};
let open = null;

function heading(exam, view) {
  const { subject } = exam;
  const { verdict, monitor } = exam.screen;
  const about = [
    subject?.age != null && `${subject.age} years`,
    subject?.sex,
    when(exam.started),
    capital(exam.protocol ?? "unknown protocol"),
    clock(exam.duration_s),
  ];
  const edit = async () => (await editSubject(subject)) && location.reload();
  const alarmed = exam.alarms.length > 0 && tag("bad", `Alarms: ${exam.alarms.length}`);
  const stress = hasStress(exam) && h("span");
  if (stress)
    loader(stress, async () => {
      const { verdict, summary } = await exerciseOf(exam, view);
      // "Negative" reassures, so it is only ever shown with the sentence that qualifies it.
      if (verdict === "negative") return null;
      return h(
        "a",
        { href: `#/exams/${exam.id}/stress`, title: summary },
        tag(toneOf(verdict), `Stress test: ${verdict}`),
      );
    })();
  return h(
    "div.row.spread",
    h(
      "div",
      h(
        "div.title",
        h("h1", nameOf(subject)),
        tag(toneOf(verdict), `${monitor ? "Personal monitor" : "Resting screen"}: ${verdict}`),
        stress,
        alarmed,
        sourceTag(exam.source),
      ),
      h("p.muted", about.filter(Boolean).join(" · ")),
    ),
    h(
      "div.row",
      subject && h("button", { onclick: edit }, "Subject's details"),
      h("button", { onclick: () => saveReport(exam) }, "PDF report…"),
    ),
  );
}

async function frame(id) {
  const exam = await get(`exams/${id}`);
  const links = Object.entries(TABS)
    .filter(([, [, , applies]]) => !applies || applies(exam))
    .map(([name, [title]]) => h("a", { href: `#/exams/${id}/${name}` }, title));
  const body = h("div.tab");
  // The tabs share the epoch that is looked at.
  const view = { epoch: exam.representative ?? 0 };
  return {
    id,
    exam,
    view,
    links,
    body,
    page: h(
      "div.stack",
      heading(exam, view),
      h("nav.tabs", { "aria-label": "Views" }, links),
      body,
    ),
  };
}

export async function reviewPage(signal, id, named, ...rest) {
  const name = Object.hasOwn(TABS, named) ? named : "summary";
  if (open?.id !== id || !open.page.isConnected) open = await frame(encodeURIComponent(id));
  const { exam, view, links, body, page } = open;
  for (const link of links) link.ariaCurrent = link.hash.endsWith(`/${name}`) ? "page" : null;
  const empty = !exam.epochs && name !== "summary" && h("p.card", "This exam holds no recording.");
  try {
    const content = empty || (await TABS[name][1](exam, view, ...rest));
    if (!signal.aborted) fill(body, content);
  } catch (error) {
    if (!signal.aborted) fill(body, failure(error));
  }
  return page;
}
