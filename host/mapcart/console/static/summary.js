import { post } from "./api.js";
import { comparisonVerdict, hasEarlier, headlineOf } from "./comparison.js";
import { timeline } from "./course.js";
import {
  ask,
  capital,
  card,
  facts,
  field,
  fill,
  form,
  guarded,
  h,
  hint,
  later,
  nameOf,
  select,
  sentence,
  short,
  signed,
  table,
  toneOf,
  verdictTag,
  when,
} from "./dom.js";
import { exerciseOf, exerciseVerdict, hasStress } from "./exercise.js";
import { locatorAnswer } from "./hookup.js";
import { intervals } from "./medians.js";
import { banks, medianSheet } from "./paper.js";

const METHODS = {
  pipberger: "Ventricular gradient (Pipberger)",
  levitt: "Omnicardiogram (Levitt)",
  bastys: "Loop parameters (Bastys)",
};

function verdict({ screen, planned, missing, damaged_bytes, ending, location, arms_swapped }) {
  const caveats = [
    arms_swapped && "the ECG looks as if the arm leads, RA and LA, were swapped",
    location?.findings.length > 0 && `the lead locator said: ${location.messages.join("; ")}`,
    ...missing,
    damaged_bytes > 0 &&
      `${damaged_bytes} bytes of the record are damaged, so epochs may be missing`,
    !ending && "the exam had not ended when it was last synced",
  ].filter(Boolean);
  return h(
    `section.card.verdict.${toneOf(screen.verdict)}`,
    h("h2", screen.monitor ? "Personal monitor" : "Resting screen"),
    h(
      "div.title",
      verdictTag(screen.verdict),
      screen.score != null &&
        h("span.muted", `Score ${signed(screen.score, 2)}. Above 0 is abnormal.`),
    ),
    [screen.reason, screen.explanation].filter(Boolean).map((text) => h("p", sentence(text))),
    planned.length > 1 && hint("This judges the supine rest alone."),
    caveats.length > 0 && [
      h("h3", "Caveats"),
      h(
        "ul",
        caveats.map((text) => h("li", sentence(text))),
      ),
    ],
  );
}

function methods(results) {
  const rows = Object.entries(results).map(([name, result]) => [
    METHODS[name] ?? name,
    verdictTag(result.verdict),
    result.score == null ? "" : signed(result.score, 2),
    result.reason ? sentence(result.reason) : "",
  ]);
  return card(
    "Published methods",
    table(["Method", "Verdict", "Score", "Remark"], rows),
    hint("These run on the host, and do not change the screen's verdict."),
  );
}

function drawNote({ reading, text, author, login, time }) {
  return h(
    "article.note",
    verdictTag(reading),
    text && h("p", { dir: "auto" }, text),
    hint("Signed by ", h("bdi", author), `, ${when(time)}, from the account ${login}.`),
  );
}

function notes(exam, view) {
  const list = h("div.stack", exam.notes.map(drawNote));
  if (!exam.ending)
    return card("Physician's note", hint("An exam can be signed once it has ended."));
  // The form outlives a look at the other tabs.
  if (view.notes) return view.notes;
  const reading = select(
    [
      ["", "Choose…"],
      ...["normal", "abnormal", "inconclusive"].map((each) => [each, capital(each)]),
    ],
    "",
    { required: true },
  );
  const text = h("textarea", { rows: 4, maxlength: 20000, dir: "auto" });
  const author = h("input", { required: true, maxlength: 200, dir: "auto" });
  const sign = async () => {
    const question = h(
      "p",
      "You read ",
      nameOf(exam.subject),
      `'s exam of ${when(exam.started)} as ${reading.value}. A signed note cannot be changed or deleted, only followed by another.`,
    );
    const done = await ask("Sign this note?", question, "Sign", async () => {
      exam.notes.push(
        await post(`exams/${exam.id}/notes`, {
          reading: reading.value,
          text: text.value,
          author: author.value,
        }),
      );
    });
    if (!done) return;
    fill(list, exam.notes.map(drawNote));
    reading.value = text.value = "";
  };
  const writing = form(
    sign,
    field("Your reading", reading),
    field("Note", text),
    h("div.row.tight", field("Your name", author), h("button.primary", "Sign off")),
  );
  return (view.notes = card("Physician's note", list, writing));
}

function hookup(exam) {
  const outcome = h("div.outcome");
  const keep = async () => {
    const about = h(
      "p",
      "Later hook-ups of this subject will be compared with this one, on any cart that syncs here, in place of any earlier signature.",
    );
    const kept = await ask("Keep as the subject's signature?", about, "Keep", () =>
      post(`exams/${exam.id}/signature`),
    );
    return kept && "Kept as this subject's signature.";
  };
  const fit =
    exam.subject &&
    exam.location?.outcome === "checked" &&
    exam.location.findings.every(({ kind }) => kind === "shifted");
  return card(
    "Lead locator",
    locatorAnswer(exam.location) ??
      hint("It was not used, so the electrodes' places were not checked."),
    fit && h("div.row", h("button", { onclick: guarded(outcome, keep) }, "Keep as signature…")),
    outcome,
  );
}

function record(exam) {
  const judges = exam.judges.flatMap(([firmware, numbers]) => [
    ["Firmware", h("code", firmware)],
    ["Numbers", short(numbers) ?? "None"],
  ]);
  return card(
    "Record",
    facts([
      ["Exam", short(exam.id)],
      ["Subject id", exam.subject && h("code", exam.subject.id)],
      ["Ending", capital(exam.ending ?? "not ended")],
      ["Cart", short(exam.cart)],
      ...judges,
    ]),
  );
}

export function summaryTab(exam, view) {
  const resting =
    exam.medians &&
    card(
      "Resting medians",
      intervals(exam.medians),
      medianSheet(exam.medians, banks().slice(0, 2)),
    );
  const log = h(
    "div.log",
    timeline(exam, false, (time_s) => `#/exams/${exam.id}/rhythm/${Math.floor(time_s)}`),
  );
  const stress =
    hasStress(exam) &&
    later("Judging the stress test…", async () => exerciseVerdict(await exerciseOf(exam, view)));
  const serial =
    hasEarlier(exam) &&
    later("Comparing with the earlier exams…", async () =>
      comparisonVerdict(await headlineOf(exam, view)),
    );
  return h(
    "div.columns",
    h(
      "div.stack",
      h("div.verdicts", verdict(exam), stress, serial),
      resting,
      methods(exam.methods),
    ),
    h("div.stack", notes(exam, view), card("Course", log), hookup(exam), record(exam)),
  );
}
