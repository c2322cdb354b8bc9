import { send } from "./api.js";
import { ask, field, h, select } from "./dom.js";

const LETTER_REGIONS = /-(US|CA|MX|PH)\b/;

/** A link cannot carry the token, so the page fetches the PDF and then hands it to the browser. */
export function saveReport(exam) {
  const usual =
    localStorage.getItem("paper") ?? (LETTER_REGIONS.test(navigator.language) ? "letter" : "a4");
  const paper = select(
    [
      ["a4", "A4"],
      ["letter", "Letter"],
    ],
    usual,
  );
  const about = h(
    "p",
    "It holds the subject's name and the signed notes. Print it at 100%, so that the grid stays true.",
  );
  return ask("PDF report", [about, field("Paper", paper)], "Save", async () => {
    localStorage.setItem("paper", paper.value);
    const response = await send(`exams/${exam.id}/report.pdf?paper=${paper.value}`);
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: `mapcart-${exam.id.slice(0, 12)}.pdf` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  });
}
