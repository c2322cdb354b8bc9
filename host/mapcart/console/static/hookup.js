// Before the recording: the lead locator, and the start.

import { ask, card, form, guarded, h, hint, region, tag } from "./dom.js";

/** The locator's messages begin with a lead's name, or else in lower case. */
export function locatorAnswer(location) {
  if (!location) return null;
  const lines = location.messages.map((text) =>
    tag(
      location.ok ? "good" : "warn",
      text.replace(/^[a-z]/, (c) => c.toUpperCase()),
    ),
  );
  return [
    h("div.row", lines),
    location.outcome === "checked" && hint(`Judged: ${location.basis}.`),
  ];
}

/** Each electrode's state, with those that the locator named and whose signal is not worse. */
export function electrodeStates({ electrodes, location, connected }) {
  const named = location?.findings.flatMap((finding) => finding.electrodes) ?? [];
  const shown = (name, state) =>
    named.includes(name) && (state === "good" || state === "unknown") ? "misplaced" : state;
  return Object.fromEntries(
    Object.entries(electrodes).map(([name, state]) => [
      name,
      connected ? shown(name, state) : "unknown",
    ]),
  );
}

function doubts({ electrodes, location, exam }) {
  const names = Object.keys(electrodes).filter(
    (name) => !["good", "absent"].includes(electrodes[name]),
  );
  // The locator has just found every contact good, and the ECG starts afresh after it.
  const unchecked = location?.ok && names.every((name) => electrodes[name] === "unknown");
  return [
    names.length > 0 &&
      !unchecked &&
      `No good signal yet from ${names.length > 8 ? `${names.length} electrodes` : names.join(", ")}. Whatever needs a faulty lead will be not measurable.`,
    location && !location.ok && `The locator said: ${location.messages.join("; ")}.`,
    exam.arms_swapped && "The ECG looks as if RA and LA are swapped.",
  ].filter(Boolean);
}

export function hookupControls(act) {
  let cart;
  const answer = h("div.stack", { role: "status" });
  const drawAnswer = region(answer, (location, waiting) =>
    waiting
      ? hint("Listening for pacing, then measuring. Keep the subject still for about 15 s.")
      : locatorAnswer(location),
  );
  const confirmed = h("input", { type: "checkbox", required: true });
  const locate = async () => {
    start.disabled = true;
    drawAnswer(null, true);
    await act("locate", { no_pacemaker: confirmed.checked }).finally(
      () => (start.disabled = false),
    );
  };
  const locator = form(
    locate,
    h(
      "label.check",
      confirmed,
      h(
        "span",
        "I have confirmed that this subject has no pacemaker, other implanted device or intracardiac catheter.",
      ),
    ),
    h("div.row", h("button", "Run the locator")),
  );

  const outcome = h("div.outcome");
  const advance = () => act("advance", { kind: "hookup", stage: 1 });
  const begin = () => {
    const reasons = doubts(cart).map((text) => h("p", text));
    return reasons.length
      ? ask("Start with this hook-up?", reasons, "Start anyway", advance)
      : advance();
  };
  const start = h("button.primary", { onclick: guarded(outcome, begin) }, "Start recording");
  const cancel = h("button", { onclick: guarded(outcome, () => act("stop")) }, "Cancel the exam");
  return {
    cards: [
      card(
        "Lead locator",
        hint(
          "It passes a small current through the chest, to find swapped and misplaced electrodes. The exam can go without it.",
        ),
        locator,
        answer,
      ),
      card(null, h("div.row", start, cancel), outcome),
    ],
    update(latest) {
      cart = latest;
      drawAnswer(cart.location, start.disabled);
    },
  };
}
