// What happened in an exam, in order of time.

import { capital, clock, h, hint, phaseName, tag } from "./dom.js";

function entryText({ kind, text }) {
  const words = {
    pressure: `Blood pressure ${text} mmHg`,
    angina: `Angina: ${text}`,
    symptom: `Symptom: ${text}`,
    mark: text,
    locate: "No pacemaker or catheter confirmed; locator run",
    hold: "Held",
    resume: "Resumed",
  };
  return words[kind] ?? `${capital(kind)} ${text}`;
}

export const alarmText = ({ kind, leads, end_s }) =>
  `${capital(kind)}${leads.length ? ` in ${leads.join(", ")}` : ""}, until ${clock(end_s)}`;

/** Each as [seconds, text, tone]. A phase's own line stands for the entry that began it. */
export function happenings({ phases, events, alarms, gaps }) {
  return [
    ...events.filter(({ kind }) => kind === "locate").map((event) => [0, entryText(event)]),
    ...phases
      .filter((phase) => phase.kind !== "hookup")
      .map((phase) => [phase.start_s, phaseName(phase), "phase"]),
    ...events
      .filter(({ kind }) => !["advance", "recover", "locate"].includes(kind))
      .map((event) => [event.time_s, entryText(event)]),
    ...alarms.map((alarm) => [alarm.start_s, `Alarm: ${alarmText(alarm)}`, "bad"]),
    ...gaps.map((gap) => [
      gap.start_s,
      `${gap.duration_s == null ? "Signal" : `${gap.duration_s} s of signal`} lost (${gap.cause})`,
      "warn",
    ]),
  ].sort((a, b) => a[0] - b[0]);
}

/** With `link`, each time leads to that moment's rhythm. */
export function timeline(course, latestFirst, link = null) {
  const items = happenings(course).map(([time_s, text, tone]) => {
    const time = link
      ? h("a", { href: link(time_s) }, clock(time_s))
      : h("span.muted", clock(time_s));
    return h("li", time, tone === "phase" ? h("b", text) : tone ? tag(tone, text) : h("bdi", text));
  });
  return items.length
    ? h("ol.timeline", latestFirst ? items.reverse() : items)
    : hint("Nothing was recorded.");
}
