// The electrodes on the front and back of a torso. A state has a shape and a sign, as well as a colour.

import { setup } from "./api.js";
import { h, s, tag } from "./dom.js";

const HALF =
  "H8C8 -44 10 -42.5 18 -41.5C32 -40 44 -40 46 -26L47 -12L39 -11C39 5 38 18 35.5 29C34 36 36 44 37 50";
const BACK_X = 98;
const KINDS = {
  good: { tone: "good", sign: "✓" },
  off: { tone: "bad", sign: "✕" },
  unknown: { tone: "quiet", sign: "" },
  absent: { tone: "quiet", sign: "–" },
};
const kindOf = (state) => KINDS[state] ?? { tone: "warn", sign: "!" };
const isFault = (state) => state !== "good" && state !== "unknown";
const WORDS = {
  off: "Off",
  unknown: "Not yet checked",
  absent: "Not recorded",
  gaps: "Signal has gaps",
  noisy: "Noisy",
  flat: "Flat",
  saturated: "Saturated",
  misplaced: "Named by the locator",
};

/** Halfway between the unrolled skin and its projection, so that neither V2 nor V6 is crowded. */
function place([around, up]) {
  const back = Math.abs(around) > 90;
  const turn = back ? around - 180 * Math.sign(around) : around;
  const across = 18 * (turn / 90 + Math.sin((turn * Math.PI) / 180));
  return [across + (back ? BACK_X : 0), -1.8 * Math.max(up, -24)];
}

function outline(x, title, left, right) {
  const half = (side) => s("path.skin", { d: `M0 -50${HALF}H0`, transform: `scale(${side} 1)` });
  return s(
    "g",
    { transform: `translate(${x} 0)` },
    [half(1), half(-1), s("path.midline", { d: "M0 -36V50" })],
    s("text.side", { y: 56 }, title),
    s("text.side", { x: -34, y: 56 }, left),
    s("text.side", { x: 34, y: 56 }, right),
  );
}

function electrode(name, state) {
  const { tone, sign } = kindOf(state);
  const square = tone === "bad" || tone === "warn";
  return s(
    `g.electrode.${tone}`,
    {
      transform: `translate(${place(setup.sites[name])})`,
      "data-electrode": name,
      "data-state": state,
    },
    s("title", `${name}: ${WORDS[state] ?? state}`),
    s("rect", { x: -3.5, y: -3.5, width: 7, height: 7, rx: square ? 0.6 : 3.5 }),
    s("text", { y: sign ? 0.2 : 0.9, "font-size": name.length > 3 ? 2.1 : 2.5 }, name),
    s("text", { y: 2.7, "font-size": 2.4 }, sign),
  );
}

export function torso(states) {
  const entries = Object.entries(states);
  const picture = s(
    "svg.torso",
    {
      viewBox: "-49 -52 196 111",
      role: "img",
      "aria-label": "The electrodes on the front and back of the torso",
    },
    outline(0, "Front", "right", "left"),
    outline(BACK_X, "Back", "left", "right"),
    entries.map(([name, state]) => electrode(name, state)),
  );
  const lines = [...new Set(Object.values(states))]
    .sort((a, b) => isFault(b) - isFault(a))
    .map((state) => {
      const names = entries.filter((entry) => entry[1] === state).map(([name]) => name);
      const which =
        names.length === entries.length
          ? `all ${names.length}`
          : !isFault(state) && names.length > 4
            ? `${names.length} electrodes`
            : names.join(", ");
      return tag(
        kindOf(state).tone,
        `${state === "good" ? "Good signal" : (WORDS[state] ?? state)}: ${which}`,
      );
    });
  return h("figure", picture, h("figcaption.row", lines));
}
