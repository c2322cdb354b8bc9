"""Labelled recordings on their way through the cart's kernels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mapcart import pipeline
from mapcart.errors import MapcartError
from mapcart.manifest import Entry
from mapcart.numbers.file import Beat, DecisionNumbers, judge
from mapcart.progress import track
from mapcart.recordings import acquire, read_record
from mapcart.screen import NOT_MEASURABLE, Screen


@dataclass(frozen=True)
class Skipped:
    """A record that was left out. If it was `readable`, its ECG is the reason."""

    record: str
    reason: str
    readable: bool


@dataclass(frozen=True)
class Measured:
    entry: Entry
    beat: Beat
    screen: Screen


def measure(
    entries: Sequence[Entry], numbers: DecisionNumbers, skipped: list[Skipped]
) -> Iterator[Measured]:
    """Each record's first measurable epoch. The records without one are added to `skipped`."""
    for entry in track(entries, "measuring"):
        record = str(entry.record)
        try:
            beat, screen = _first_measurable(entry, numbers)
        except MapcartError as error:
            skipped.append(Skipped(record, str(error).removeprefix(f"{record}: "), readable=False))
            continue
        if screen.verdict == NOT_MEASURABLE:
            skipped.append(Skipped(record, f"{NOT_MEASURABLE}: {screen.reason}", readable=True))
        else:
            yield Measured(entry, beat, screen)


def _first_measurable(entry: Entry, numbers: DecisionNumbers) -> tuple[Beat, Screen]:
    refusal = None
    for epoch in pipeline.epochs(acquire(read_record(entry.record))):
        beat = epoch.beat()
        screen = judge(numbers, beat)
        if screen.verdict != NOT_MEASURABLE:
            return beat, screen
        refusal = refusal or screen
    return None, refusal or Screen(NOT_MEASURABLE, reason="the record is empty")


def explain(skipped: Sequence[Skipped]) -> str:
    """The end of a refusal that skipped records may have caused."""
    if not skipped:
        return ""
    example = min(skipped, key=lambda each: each.readable)
    return f" ({len(skipped)} skipped, such as {example.record}: {example.reason})"
