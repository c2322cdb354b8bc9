import { post } from "./api.js";
import { ask, field, h, hint, select } from "./dom.js";

/** Adds a subject, or corrects `known`. Resolves to the subject, or to null if cancelled. */
export async function editSubject(known = null, name = "") {
  const inputs = {
    name: h("input", { required: true, maxlength: 200, dir: "auto", value: known?.name ?? name }),
    born: h("input", { type: "date", min: "1900-01-01", value: known?.born }),
    sex: select(
      [
        ["", "Not given"],
        ["female", "Female"],
        ["male", "Male"],
      ],
      known?.sex,
    ),
  };
  const content = [
    field("Name", inputs.name),
    h("div.row", field("Date of birth (optional)", inputs.born), field("Sex", inputs.sex)),
    hint("These stay in this computer's archive. A cart is given only the subject's id."),
  ];
  let saved = null;
  await ask(known ? "Subject's details" : "New subject", content, "Save", async () => {
    const fields = Object.fromEntries(
      Object.entries(inputs).map(([key, input]) => [key, input.value]),
    );
    saved = await post("subjects", { ...fields, id: known?.id ?? "" });
  });
  return saved;
}

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** Whether every typed word is somewhere in `texts`, whatever its case and accents. */
export function matches(typed, ...texts) {
  const all = plain(texts.join(" "));
  return plain(typed)
    .split(/[\s,]+/)
    .every((word) => all.includes(word));
}
