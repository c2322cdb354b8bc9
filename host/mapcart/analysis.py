"""A whole recording's or exam's epochs, and the one verdict that they add up to."""

import os
import statistics
from dataclasses import dataclass, field
from typing import Any

from mapcart import pipeline
from mapcart.epoch import Epoch
from mapcart.numbers import DecisionNumbers
from mapcart.progress import track
from mapcart.recordings import Recording, acquire, read_record
from mapcart.screen import ABNORMAL, NORMAL, NOT_MEASURABLE, Screen

# A shorter last epoch is too short to be expected to have a verdict.
_FULL_ENOUGH_MS = 5000


@dataclass(frozen=True)
class Analysis:
    """`unplaced` maps the leads that channels of unknown site borrowed to those channels' names."""

    record: str
    epochs: list[Epoch]
    unplaced: dict[str, str] = field(default_factory=dict)

    @property
    def screen(self) -> Screen:
        """The screened epochs together. The score is the median of theirs.

        Abnormal when half of the measurable epochs are, or when a rule made any one abnormal.
        Normal only when at least half of the epochs were measurable, and none was paced.
        """
        screened = [(epoch, epoch.screen) for epoch in self.epochs if epoch.screen]
        if not screened:
            return Screen(NOT_MEASURABLE, reason="no epoch was screened")
        measured = [screen for _, screen in screened if screen.score is not None]
        failed = [
            screen
            for epoch, screen in screened
            if screen.score is None and (epoch.duration_ms >= _FULL_ENOUGH_MS or not measured)
        ]
        abnormal = [screen for screen in measured if screen.verdict == ABNORMAL]
        ruled = next((screen.reason for screen in abnormal if screen.reason), None)
        scores = [screen.score for screen in measured if screen.score is not None]
        if ruled or (abnormal and 2 * len(abnormal) >= len(measured)):
            return Screen(ABNORMAL, statistics.median_high(scores), ruled)
        if paced := [screen for epoch, screen in screened if epoch.rhythm.pacing_spikes]:
            return Screen(NOT_MEASURABLE, reason=paced[0].reason)
        if len(failed) > len(measured):
            return Screen(NOT_MEASURABLE, reason=statistics.mode(s.reason for s in failed))
        remark = f"{len(abnormal)} of {len(measured)} epochs were abnormal" if abnormal else None
        return Screen(NORMAL, statistics.median_high(scores), remark)

    def to_json(self) -> dict[str, Any]:
        return {
            "record": self.record,
            "screen": self.screen.to_json(),
            "epochs": [epoch.to_json(self.unplaced) for epoch in self.epochs],
        }


def analyze(
    record: str | os.PathLike[str] | Recording, numbers: DecisionNumbers | None = None
) -> Analysis:
    """Runs a recording through the cart's kernels, with the shipped decision numbers by default."""
    recording = record if isinstance(record, Recording) else read_record(record)
    acquisition = acquire(recording)
    epochs = pipeline.epochs(acquisition, (numbers or DecisionNumbers.default()).data)
    total = -(-len(acquisition.counts) // 10_000)
    name = record.name if isinstance(record, Recording) else os.fspath(record)
    return Analysis(name, list(track(epochs, "epochs", total)), dict(acquisition.unplaced))
