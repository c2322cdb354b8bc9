"""What a command means by "EXAM or RECORD", and which of its epochs were taken at rest."""

import os
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from mapcart.analysis import Analysis, analyze
from mapcart.archive import Archive, Exam
from mapcart.errors import MapcartError
from mapcart.recordings import Recording, read_record

# A recording has no phases. Its rest is its start, for as long as the rate stays near the first.
_REST_MS = 60_000
_REST_RISE = 1.25


@dataclass(frozen=True)
class Source:
    """`exam` is None for a recording."""

    analysis: Analysis
    exam: Exam | None = None
    _subject_in_file: str | None = None

    @classmethod
    def of_exam(cls, exam: Exam) -> Self:
        return cls(exam.analysis, exam)

    @property
    def name(self) -> str:
        return self.analysis.record

    @property
    def subject(self) -> str | None:
        return self.exam.summary.subject if self.exam else self._subject_in_file

    @property
    def started(self) -> str | None:
        return self.exam.summary.started if self.exam else None

    @cached_property
    def resting(self) -> Analysis:
        """The epochs of an exam's supine rest, or of up to a recording's first minute."""
        epochs = self.analysis.epochs
        if self.exam:
            phases = (provenance.phase for provenance in self.exam.provenance)
            epochs = [e for e, phase in zip(epochs, phases, strict=True) if phase == "rest"]
        else:
            first = next((e for e in epochs if e.median_counts and e.heart_rate_bpm), None)
            if first and first.heart_rate_bpm:
                end_ms, most_bpm = first.start_ms + _REST_MS, _REST_RISE * first.heart_rate_bpm
                epochs = [
                    e for e in epochs if e.start_ms < end_ms and (e.heart_rate_bpm or 0) <= most_bpm
                ]
        return Analysis(self.name, epochs, self.analysis.unplaced)


def resolve(
    given: str | os.PathLike[str] | Recording,
    archive: str | os.PathLike[str] | None = None,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
) -> Source:
    """A file of that name comes first. Otherwise it is an exam's id, or the start of one."""
    if given == "":
        raise MapcartError("the name of the exam or record is empty")
    if isinstance(given, str) and _may_be_an_id(given):
        with Archive(archive, create=False) as opened:
            if not any(exam.id.startswith(given.strip().lower()) for exam in opened.exams()):
                raise MapcartError(
                    f"{given}: no such recording, and no such exam in {opened.folder}"
                )
            return Source.of_exam(Exam.read(opened, given))
    if isinstance(given, Recording):
        return Source(analyze(given), None, given.subject_id)
    recording = read_record(given, rate_hz=rate_hz, unit=unit)
    return Source(replace(analyze(recording), record=os.fspath(given)), None, recording.subject_id)


def _may_be_an_id(given: str) -> bool:
    is_file = os.path.isfile(given) or os.path.isfile(f"{given}.hea")
    return not is_file and re.fullmatch(r"\s*[\w-]+\s*", given) is not None
