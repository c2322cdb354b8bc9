// A running exam: the hook-up, and then the recording.

import { get, post } from "./api.js";
import { timeline } from "./course.js";
import {
  ask,
  card,
  choice,
  clock,
  field,
  fill,
  form,
  guarded,
  h,
  hint,
  loader,
  nameOf,
  phaseName,
  reading,
  region,
  select,
  tag,
} from "./dom.js";
import { electrodeStates, hookupControls } from "./hookup.js";
import { BANK_NAMES, banks, medianSheet } from "./paper.js";
import { liveStrips } from "./strips.js";
import { torso } from "./torso.js";
import { refresh, watch } from "./watch.js";

const KM_PER_MILE = 1.609344;

function drawWho(subject, synced, emulated) {
  return [
    h("h1", synced ? nameOf(subject) : "Syncing…"),
    subject?.born && h("span.muted", `born ${subject.born}`),
    emulated && tag("quiet", "Emulated cart, simulated subject"),
  ];
}

function drawReadings({ phase, phase_left_s, held, recorded_s, lost_s }, rate, connected) {
  const now = (value) => (connected ? value : null);
  const recording = phase?.kind !== "hookup";
  return [
    reading("Heart rate", now(rate), "/min"),
    reading("Phase", now(phase ? phaseName(phase) : "Rest"), held && recording ? "held" : ""),
    phase?.speed_kmh > 0 && [
      reading(
        "Set speed",
        phase.speed_kmh.toFixed(1),
        `km/h (${(phase.speed_kmh / KM_PER_MILE).toFixed(1)} mph)`,
      ),
      reading("Set grade", phase.grade_percent, "%"),
    ],
    recording && [
      phase && reading("Left in phase", now(clock(phase_left_s))),
      reading("Recorded", now(clock(recorded_s))),
    ],
    lost_s > 0 && reading("Signal lost", lost_s.toFixed(1), "s"),
  ];
}

function entries(act) {
  const number = (least) => h("input", { type: "number", min: least, max: 350, required: true });
  const [systolic, diastolic] = [number(30), number(0)];
  const angina = select(
    [
      ["", "Choose…"],
      ["none", "None"],
      ["non-limiting", "Non-limiting"],
      ["limiting", "Limiting"],
    ],
    "",
    { required: true },
  );
  const text = h("input", { required: true, maxlength: 250, dir: "auto" });
  const entry = (work, ...controls) => {
    const element = form(
      (event) => work(event.submitter?.value).then(() => element.reset()),
      h("div.row.tight", controls),
    );
    return element;
  };
  const enter = (what) => h("button", { "aria-label": `Enter ${what}` }, "Enter");
  return card(
    "Entries",
    entry(
      () => act("pressure", { systolic: +systolic.value, diastolic: +diastolic.value }),
      field("Systolic, mmHg", systolic),
      field("Diastolic", diastolic),
      enter("blood pressure"),
    ),
    entry(() => act("angina", { text: angina.value }), field("Angina", angina), enter("angina")),
    entry(
      (kind) => act(kind, { text: text.value }),
      field("Symptom or event", text),
      h("button", { value: "symptom" }, "Symptom"),
      h("button", { value: "mark" }, "Event"),
    ),
  );
}

function drawPlan(planned, phase) {
  const at = planned.findIndex((each) => each.kind === phase?.kind && each.stage === phase.stage);
  const step = (each, n) =>
    h(n < at ? "li.past" : "li", { "aria-current": n === at && "step" }, phaseName(each));
  return planned.length > 1 && h("ol.steps", planned.map(step));
}

export function runningExam(number, first, signal) {
  const { id } = first.exam;
  const hookup = first.exam.phase?.kind === "hookup";
  const exam = () => watch.carts[number].exam;
  const act = async (action, fields = {}) => {
    await post(`carts/${number}/exam/${action}`, { exam: id, ...fields });
    await refresh();
  };
  const outcome = h("div.outcome");
  const button = (kind, text, work) =>
    h(kind, { type: "button", onclick: guarded(outcome, work) }, text);
  const advance = () => act("advance", { kind: exam().phase.kind, stage: exam().phase.stage });
  const stop = () =>
    ask(
      "Stop the exam?",
      h("p", "What has been recorded is kept. The exam cannot be taken up again."),
      "Stop the exam",
      () => act("stop"),
    );
  const next = button("button.primary", "Next phase", advance);
  const hold = button("button", "Hold", () => act(exam().held ? "resume" : "hold"));
  const recover = button("button", "Recovery", () => act("recover"));
  next.hidden = recover.hidden = true;

  const [who, readings, electrodes, plan, log, beats] = [
    h("div.title"),
    h("div.readings.large"),
    h("div"),
    h("div"),
    h("div.log", { tabindex: 0, role: "log", "aria-label": "Log" }),
    h("div"),
  ];
  const draw = {
    who: region(who, drawWho),
    readings: region(readings, drawReadings),
    torso: region(electrodes, torso),
    plan: region(plan, drawPlan),
  };
  const strips = liveStrips(number, signal);
  let [course, medians, bank, stored] = [{ planned: [] }, null, 1, 0];
  const drawBeats = () =>
    medians
      ? [
          medianSheet(medians, [banks()[bank]]),
          hint(`Of ${medians.averaged} beats, in the 10 s from ${clock(medians.start_s)}.`),
        ]
      : hint("The first medians come after 10 s of recording.");
  const reload = loader(beats, async () => {
    course = await get(`exams/${id}/course`);
    fill(log, timeline(course, true));
    medians = course.epochs ? await get(`exams/${id}/medians?epoch=${course.epochs - 1}`) : null;
    return drawBeats();
  });
  const chooseBank = choice(
    "Bank",
    BANK_NAMES.map((name, at) => [at, name]),
    bank,
    (at) => {
      bank = at;
      fill(beats, drawBeats());
    },
  );

  const live = card(
    null,
    strips.element,
    hint("25 mm/s, 10 mm/mV, without mains, about 2 s behind the subject."),
  );
  const preparing = hookupControls(act);
  const controls = h(
    "fieldset.stack",
    hookup
      ? preparing.cards
      : [
          card(
            "Protocol",
            plan,
            h("div.row.compact", next, hold, recover, button("button.danger", "Stop", stop)),
            outcome,
          ),
          entries(act),
        ],
  );
  const columns = hookup
    ? [
        h("div.stack", card("Electrodes", electrodes, hint("The signal is judged every 10 s."))),
        h("div.stack", controls, live),
      ]
    : [
        h(
          "div.stack",
          live,
          h("section.card", h("div.row.spread", h("h2", "Latest medians"), chooseBank), beats),
          card("Electrodes", electrodes),
        ),
        h("div.stack", controls, card("Log", log)),
      ];

  function update(cart) {
    const { phase, held } = cart.exam;
    draw.who(cart.subject, cart.stored_bytes > 0, cart.emulated);
    draw.readings(cart.exam, cart.heart_rate_bpm, cart.connected);
    draw.torso(electrodeStates(cart));
    preparing.update(cart);
    draw.plan(course.planned, phase && { kind: phase.kind, stage: phase.stage });
    strips.update(cart);
    controls.disabled = !cart.connected;
    const closing = course.planned.at(-1);
    next.hidden = !closing || (closing.kind === phase?.kind && closing.stage === phase.stage);
    recover.hidden = next.hidden || closing.kind !== "recovery";
    hold.textContent = held ? "Resume" : "Hold";
    if (!hookup && cart.connected && cart.stored_bytes !== stored) reload();
    stored = cart.connected ? cart.stored_bytes : 0;
  }
  return {
    element: h(
      "div.stack",
      h("div.row.spread", who, readings),
      h(hookup ? "div.columns.hookup" : "div.columns.running", columns),
    ),
    update,
  };
}
