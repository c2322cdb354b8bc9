"""An archived exam, decoded."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Self

import construct

from mapcart import leads
from mapcart.analysis import Analysis
from mapcart.archive.database import Archive, ExamSummary
from mapcart.epoch import Epoch
from mapcart.errors import MapcartError
from mapcart.link import layouts, records
from mapcart.link.records import Kind
from mapcart.strips import Strip


@dataclass(frozen=True)
class Provenance:
    """Which firmware and decision numbers judged an epoch, and in which phase."""

    firmware: str
    numbers: str | None
    phase: str


@dataclass(frozen=True)
class Gap:
    """Signal that was lost. After an interruption, nobody knows how much."""

    cause: str
    start_s: float
    duration_s: float | None


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: str
    text: str


def _bodies(archive: Archive, exam_id: str, kind: Kind) -> Iterator[bytes]:
    for record in archive.records(exam_id, kind):
        if not layouts.crc_holds(record.data):
            raise MapcartError(f"exam {exam_id} is damaged in the archive at byte {record.offset}")
        if record.version > records.VERSION:
            raise MapcartError(
                f"exam {exam_id} has {kind.name.lower()} records of version {record.version}, "
                f"and this mapcart knows up to {records.VERSION}: upgrade it"
            )
        yield record.body


@dataclass(frozen=True)
class Exam:
    """`provenance` runs beside `analysis.epochs`."""

    summary: ExamSummary
    protocol: str | None
    analysis: Analysis
    provenance: list[Provenance]
    gaps: list[Gap]
    events: list[Event]

    @classmethod
    def read(cls, archive: Archive, exam: str) -> Self:
        """`exam` is an id, or a start of one that no other exam shares."""
        summary = archive.find(exam)

        def parsed(kind: Kind, layout: Any) -> Iterator[Any]:  # noqa: ANN401
            try:
                yield from map(layout.parse, _bodies(archive, summary.id, kind))
            except construct.ConstructError:
                raise MapcartError(f"exam {summary.id} has a malformed record") from None

        header = layouts.parse_fields(next(_bodies(archive, summary.id, Kind.HEADER), b""))
        unplaced = {lead: lead for lead in leads.names_of(header.get("unplaced", 0))}
        for label in header.get("labels", []):
            unplaced.update(dict.fromkeys(leads.names_of(1 << label.lead), label.label))
        epochs, provenance = [], []
        for record in parsed(Kind.EPOCH, records.EPOCH):
            epochs.append(Epoch.parse(record.payload))
            phase = records.PHASES.get(record.phase, "unknown")
            provenance.append(Provenance(record.firmware, record.numbers, phase))
        kept_s = (epochs[-1].start_ms + epochs[-1].duration_ms) / 1000 if epochs else 0.0
        gaps = [
            Gap(
                records.GAP_CAUSES.get(gap.cause, "unknown"),
                kept_s if gap.first_frame == records.UNKNOWN else gap.first_frame / leads.RATE_HZ,
                None if gap.frames == records.UNKNOWN else gap.frames / leads.RATE_HZ,
            )
            for gap in parsed(Kind.GAP, records.GAP)
        ]
        events = [
            Event(
                event.frame / leads.RATE_HZ,
                records.EVENT_KINDS.get(event.kind, "unknown"),
                event.text,
            )
            for event in parsed(Kind.EVENT, records.EVENT)
        ]
        analysis = Analysis(summary.id, epochs, unplaced)
        return cls(summary, header.get("protocol"), analysis, provenance, gaps, events)

    def strips(self, archive: Archive) -> Iterator[Strip]:
        return map(Strip.parse, _bodies(archive, self.summary.id, Kind.STRIP))

    def to_json(self) -> dict[str, Any]:
        result = {**self.summary.to_json(), **self.analysis.to_json()}
        for epoch, provenance in zip(result["epochs"], self.provenance, strict=True):
            epoch.update(asdict(provenance))
        result["protocol"] = self.protocol
        result["gaps"] = [asdict(gap) for gap in self.gaps]
        result["events"] = [asdict(event) for event in self.events]
        return result
