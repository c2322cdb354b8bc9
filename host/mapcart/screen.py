"""The screen's verdict on one epoch, as the kernels wrote it (docs/decision-numbers.md)."""

from dataclasses import dataclass, field
from typing import Any

import construct as c

from mapcart import leads
from mapcart.errors import MapcartError

NORMAL, ABNORMAL, NOT_MEASURABLE = _VERDICTS = ("normal", "abnormal", "not measurable")
SCORE_ONE = 256

_VERSION = 1
_NOTE = c.Struct("code" / c.Int8ul, "value" / c.Int16ul)
_SECTION = c.Struct(
    "version" / c.Const(_VERSION, c.Int8ul),
    "verdict" / c.OneOf(c.Int8ul, range(len(_VERDICTS))),
    "obstacle" / _NOTE,
    "rule" / _NOTE,
    "lead_count" / c.Int8ul,
    "output_count" / c.Int8ul,
    "faults"
    / c.Struct("lead" / c.OneOf(c.Int8ul, range(len(leads.NAMES))), "bits" / c.Int8ul)[
        c.this.lead_count
    ],
    "outputs"
    / c.Struct("score" / c.Int16sl, "name" / c.Prefixed(c.Int8ul, c.GreedyBytes))[
        c.this.output_count
    ],
)

# A lead is reported under the first of its faults.
_FAULTS = {
    128: "from an unknown electrode site",
    1: "absent",
    4: "saturated",
    16: "interrupted by gaps",
    2: "flat",
    8: "noisy",
}
_BOUNDARIES = ("P onset", "P end", "QRS onset", "QRS end", "T peak", "T end")
_OBSTACLES = {
    0: "",
    1: "the decision numbers are unusable",
    2: "no beats were found",
    3: "the rhythm is paced",
    4: "",  # the leads speak for themselves
    5: "too few clean beats for a median ({value})",
    6: "only {value}% of the beats share one shape",
    7: "could not find the {boundaries}",
}
_RULES = {
    0: "",
    1: "{value} ms of ventricular flutter",
    2: "a run of {value} wide beats",
    3: "a heart rate of {rate} a minute is too slow to be normal",
    4: "a heart rate of {rate} a minute is too fast to be normal",
    5: "a pause of {value} ms",
    6: "a QRS of {value} ms is too wide to be normal",
    7: "a QRS of {value} ms is too narrow to be normal",
}


def _describe(texts: dict[int, str], code: int, value: int) -> str:
    return texts.get(code, f"cause {code}, which a newer mapcart can name").format(
        value=value,
        rate=round(60000 / max(value, 1)),
        boundaries=", ".join(name for bit, name in enumerate(_BOUNDARIES) if value >> bit & 1),
    )


def _describe_leads(faults: dict[int, int]) -> list[str]:
    by_fault: dict[str, list[str]] = {}
    for lead, bits in faults.items():
        fault = next((text for bit, text in _FAULTS.items() if bits & bit), "unusable")
        by_fault.setdefault(fault, []).append(leads.NAMES[lead])
    return [
        f"lead {names[0]} is {fault}"
        if len(names) == 1
        else f"leads {', '.join(names)} are {fault}"
        for fault, names in by_fault.items()
    ]


@dataclass(frozen=True)
class Screen:
    """A verdict: "normal", "abnormal" or "not measurable".

    A positive `score` is abnormal, and a higher one more so. `reason` says why there is no score,
    or which rule forbade "normal". `findings` holds the scores of the further named outputs.
    """

    verdict: str
    score: float | None = None
    reason: str | None = None
    findings: dict[str, float] = field(default_factory=dict)

    @classmethod
    def parse(cls, section: bytes | bytearray | memoryview) -> "Screen":
        if len(section) and section[0] > _VERSION:
            raise MapcartError(f"the screen's result has version {section[0]}: update mapcart")
        try:
            parsed = _SECTION.parse(bytes(section))
        except c.ConstructError as error:
            raise MapcartError("the screen's result is damaged") from error
        verdict = _VERDICTS[parsed.verdict]
        scores = [
            (out.name.decode(errors="replace"), out.score / SCORE_ONE) for out in parsed.outputs
        ]
        if bool(scores) == (verdict == NOT_MEASURABLE):
            raise MapcartError("the screen's result is damaged")
        reasons = [
            _describe(_OBSTACLES, parsed.obstacle.code, parsed.obstacle.value),
            *_describe_leads({fault.lead: fault.bits for fault in parsed.faults}),
            _describe(_RULES, parsed.rule.code, parsed.rule.value),
        ]
        reason = "; ".join(filter(None, reasons)) or None
        return cls(verdict, scores[0][1] if scores else None, reason, dict(scores[1:]))

    def to_json(self) -> dict[str, Any]:
        result: dict[str, Any] = {"verdict": self.verdict, "score": self.score}
        if self.reason:
            result["reason"] = self.reason
        if self.findings:
            result["findings"] = dict(self.findings)
        return result
