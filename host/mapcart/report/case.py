"""What a report is about. An exam and a recording differ only here."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mapcart import ischemia, leads
from mapcart._version import __version__
from mapcart.acquisition import FULL_SCALE, NO_SAMPLE
from mapcart.archive import Archive, Exam, notes, rhythm, subjects
from mapcart.archive.notes import Note
from mapcart.epoch import Epoch
from mapcart.methods.beat import Array
from mapcart.numbers import DecisionNumbers
from mapcart.recordings import Recording, acquire
from mapcart.simulation.files import is_simulated
from mapcart.sources import Source

STRIP_MS = 10_000
_MARKINGS = {
    "subject": None,
    "replay": "REPLAYED RECORDING, NOT LIVE",
    "simulated": "SIMULATED DATA, NOT A PERSON",
    "test": "TEST SIGNAL, NOT A PERSON",
}

Counts = Mapping[str, NDArray[np.int16]]


@dataclass(frozen=True)
class Case:
    """`marking` is None only for a live exam. `made_by` names cart, firmware and numbers."""

    source: Source
    subject: subjects.Subject
    started: str | None
    marking: str | None
    identity: str
    made_by: str
    _counts: Callable[[int], Counts] = field(repr=False)
    exercise: ischemia.ExerciseResult | None = None
    notes: list[Note] = field(default_factory=list)

    @classmethod
    def of_exam(cls, archive: Archive, exam: Exam) -> Self:
        head = exam.summary
        firmware = dict.fromkeys(each.firmware for each in exam.provenance)
        numbers = dict.fromkeys(_numbers(each.numbers) for each in exam.provenance)
        return cls(
            Source.of_exam(exam),
            subjects.find(archive, head.subject or ""),
            head.started,
            _MARKINGS.get(head.source or "", "SIGNAL OF UNKNOWN ORIGIN"),
            f"Exam {head.id}",
            f"Cart {head.cart} · firmware {' then '.join(firmware) or 'unknown'}"
            f" · decision numbers {' then '.join(numbers) or 'unknown'}",
            lambda start_ms: rhythm.stretch(archive, head.id, start_ms, STRIP_MS),
            ischemia.of_archived(archive, exam),
            notes.of_exam(archive, head.id),
        )

    @classmethod
    def of_recording(cls, source: Source, recording: Recording) -> Self:
        def counts(start_ms: int) -> Counts:
            first, end = (
                round(ms * recording.rate_hz / 1000) for ms in (start_ms, start_ms + STRIP_MS)
            )
            first = min(first, len(recording.samples_uv) - 1)
            acquired = acquire(replace(recording, samples_uv=recording.samples_uv[first:end]), 50)
            return dict(zip(acquired.leads, acquired.counts[:STRIP_MS].T, strict=True))

        simulated = is_simulated(source.name)
        return cls(
            source,
            subjects.Subject(recording.subject_id or ""),
            recording.start.isoformat() if recording.start else None,
            _MARKINGS["simulated"] if simulated else "RECORDING FROM A FILE, NOT LIVE",
            f"File {Path(os.fspath(source.name)).name}",
            f"No cart · the firmware's kernels, run by mapcart {__version__}"
            f" · decision numbers {_numbers(DecisionNumbers.default().digest)}",
            counts,
        )

    @property
    def exam(self) -> Exam | None:
        return self.source.exam

    @cached_property
    def epoch(self) -> Epoch | None:
        """The one that is shown: that which stands for the verdict, or else the first."""
        analysis = self.source.resting if self.exam else self.source.analysis
        return analysis.representative or next(iter(self.source.analysis.epochs), None)

    def label(self, lead: str) -> str:
        """A channel of unknown site never goes by the name of the lead that it borrowed."""
        own = self.source.analysis.unplaced.get(lead)
        if own is None:
            return lead
        return f"channel {leads.NAMES.index(lead) + 1}" if own == lead else own

    def strips_mv(self, start_ms: int) -> dict[str, Array]:
        """Up to ten seconds of each continuous lead, with NaN for lost samples.

        Only a straight line is taken off, which cannot bend an ST segment.
        """
        strips = {lead: _centred(counts) for lead, counts in self._counts(start_ms).items()}
        if not self.exam and {"I", "II"} <= strips.keys() - self.source.analysis.unplaced.keys():
            for lead, (of_one, of_two) in leads.TWICE_COMPUTED.items():
                strips[lead] = (of_one * strips["I"] + of_two * strips["II"]) / 2
        return strips


def _centred(counts: NDArray[np.int16]) -> Array:
    """The line goes through the medians of the first and last thirds of the sound samples."""
    mv = np.where(counts == NO_SAMPLE, np.nan, counts * (leads.UV_PER_COUNT / 1000))
    sound = np.flatnonzero(np.abs(counts.astype(int)) < FULL_SCALE)
    if len(sound) < 3 * leads.RATE_HZ:
        return mv - (np.median(mv[sound]) if len(sound) else 0)
    (t0, v0), _, (t1, v1) = ((np.median(at), np.median(mv[at])) for at in np.array_split(sound, 3))
    return np.asarray(mv - v0 - (v1 - v0) / (t1 - t0) * (np.arange(len(mv)) - t0))


def _numbers(digest: str | None) -> str:
    shipped = DecisionNumbers.default()
    return (
        f"{digest[:12]} ({shipped.name})" if digest == shipped.digest else (digest or "none")[:12]
    )


def when(time: str | None) -> str:
    """A time without a zone is given as its file had it."""
    if not time:
        return "time unknown"
    return datetime.fromisoformat(time).strftime("%Y-%m-%d %H:%M:%S %Z").strip()
