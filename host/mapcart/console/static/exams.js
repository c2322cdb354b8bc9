import { get } from "./api.js";
import {
  capital,
  card,
  choice,
  fill,
  h,
  hint,
  nameOf,
  short,
  sourceTag,
  table,
  tag,
  toneOf,
  when,
} from "./dom.js";
import { matches } from "./subjects.js";

const MOST_ROWS = 200;

function row(exam) {
  const length = exam.epochs < 12 ? `${10 * exam.epochs} s` : `${Math.round(exam.epochs / 6)} min`;
  return [
    h("a", { href: `#/exams/${exam.id}` }, nameOf(exam.subject)),
    when(exam.started),
    exam.epochs ? length : "Nothing recorded",
    capital(exam.ending ?? "not ended"),
    sourceTag(exam.source) || "Subject",
    exam.reading
      ? tag(toneOf(exam.reading), `Signed: ${exam.reading}`)
      : h("span.muted", "Unsigned"),
    short(exam.id),
  ];
}

export async function examsPage() {
  const exams = await get("exams");
  const list = h("div");
  const search = h("input", {
    type: "search",
    placeholder: "Find by name or id",
    "aria-label": "Find an exam",
    oninput: draw,
  });
  let unsigned = false;
  function draw() {
    const found = exams.filter(
      (exam) =>
        !(unsigned && (exam.reading || !exam.epochs)) &&
        matches(search.value, exam.subject?.name, exam.subject?.id, exam.id),
    );
    const heads = ["Subject", "Started", "Length, about", "Ending", "Signal", "Reading", "Exam"];
    fill(
      list,
      found.length
        ? table(heads, found.slice(0, MOST_ROWS).map(row))
        : hint(exams.length ? "No exam matches." : "The archive holds no exam yet."),
      found.length > MOST_ROWS &&
        hint(`The latest ${MOST_ROWS} of ${found.length}. Search to see others.`),
    );
  }
  const filter = choice(
    "Show",
    [
      [false, "All"],
      [true, "Unsigned"],
    ],
    false,
    (value) => {
      unsigned = value;
      draw();
    },
  );
  draw();
  return h(
    "div.stack",
    h("div.row.spread", h("h1", "Exams"), h("div.row", search, filter)),
    card(null, list),
  );
}
