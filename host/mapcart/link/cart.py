"""A cart, as the host sees it."""

import contextlib
import math
import os
import time
import uuid
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Self

from mapcart import emulators, leads, progress
from mapcart.emulators.base import Emulator
from mapcart.errors import MapcartError
from mapcart.link import layouts, records
from mapcart.link.layouts import Command, LinkError
from mapcart.link.session import Session, open_serial

if TYPE_CHECKING:
    from mapcart.recordings import Recording

MAX_SUBJECT_BYTES = 64
MAX_EXAM_S = 24 * 3600
_STAGE_BYTES = 1024
_LEAST_READ_BYTES = 256


@dataclass(frozen=True)
class RunningExam:
    id: str
    recorded_s: float
    planned_s: float
    lost_s: float


@dataclass(frozen=True)
class EndedExam:
    id: str
    ending: str
    recorded_s: float
    lost_s: float


@dataclass(frozen=True)
class Status:
    """Decision numbers are named by digest. `storage` is None when the cart has none."""

    cart: str
    board: str
    runtime: str
    firmware: str
    numbers: str | None
    previous_numbers: str | None
    storage: dict[str, int] | None
    exam: RunningExam | None
    last_exam: EndedExam | None
    fault: str | None
    last_crash: str | None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class StoredExam:
    id: str
    size: int
    ended: bool


def check_exam(subject: str, seconds: float) -> None:
    if not subject.strip() or subject != subject.strip() or not subject.isprintable():
        raise MapcartError("a subject id is printable text, with no space at either end")
    if len(subject.encode()) > MAX_SUBJECT_BYTES:
        raise MapcartError(f"the subject id is longer than {MAX_SUBJECT_BYTES} bytes")
    if not (math.isfinite(seconds) and 0.001 <= seconds <= MAX_EXAM_S):
        raise MapcartError("an exam lasts from 1 ms to 24 hours")


class Cart:
    """Open one with `Cart.open(port)`, in a `with` statement."""

    def __init__(self, session: Session, emulator: Emulator | None = None) -> None:
        self.session = session
        self.emulator = emulator
        self._read_bytes = layouts.MAX_REPLY

    @classmethod
    def open(cls, port: str) -> Self:
        """`port` is a serial device, a pyserial URL or `virtual:DIR`."""
        emulator = emulators.find(port)
        if emulator is None:
            return cls(Session(open_serial(port), port))
        return cls.switch_on(emulator, port)

    @classmethod
    def switch_on(cls, emulator: Emulator, name: str) -> Self:
        with contextlib.ExitStack() as undo:
            undo.callback(emulator.close)
            cart = cls(Session(emulator.start(), name), emulator)
            cart.session.explain = emulator.last_words
            cart.status()
            if emulator.is_new():
                from mapcart.numbers import DecisionNumbers

                cart.load_numbers(DecisionNumbers.default().data)
                emulator.mark_ready()
            undo.pop_all()
        return cart

    def close(self) -> None:
        """A real cart goes on with its exam. An emulated one is switched off."""
        self.session.port.close()
        if self.emulator:
            self.emulator.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def status(self) -> Status:
        fields = layouts.parse_fields(self.session.ask(Command.STATUS))
        try:
            storage = exam = ended = None
            if "capacity_bytes" in fields:
                storage = {key: fields[key] for key in ("capacity_bytes", "free_bytes", "exams")}
            if "exam" in fields:
                counts = (fields[key] for key in ("frames", "planned_frames", "lost_frames"))
                exam = RunningExam(fields["exam"], *(count / leads.RATE_HZ for count in counts))
            if last := fields.get("last_exam"):
                ending = records.ENDINGS.get(last.reason, "unknown")
                times_s = last.frames / leads.RATE_HZ, last.lost / leads.RATE_HZ
                ended = EndedExam(last.id, ending, *times_s)
            return Status(
                cart=fields["cart"],
                board=fields["board"],
                runtime=fields["runtime"],
                firmware=fields["firmware"],
                numbers=fields.get("numbers"),
                previous_numbers=fields.get("previous_numbers"),
                storage=storage,
                exam=exam,
                last_exam=ended,
                fault=fields.get("fault") or None,
                last_crash=fields.get("last_crash") or None,
            )
        except KeyError as error:
            raise LinkError(f"{self.session.name}: the cart's status lacks {error}") from None

    def play(self, recording: "Recording") -> None:
        """Feeds a recording to an emulated cart's next exam, which is marked as a replay."""
        from mapcart.recordings import acquire

        if self.emulator is None:
            raise MapcartError("a replay needs an emulated cart, such as virtual:DIR")
        self.emulator.connect(acquire(recording), simulated=False)

    def start_exam(self, subject: str, seconds: float) -> str:
        """Starts a resting exam, which the cart then runs alone, and returns its id."""
        check_exam(subject, seconds)
        exam_id = uuid.uuid4().hex
        unplaced = self.emulator.unplaced if self.emulator else {}
        request = layouts.build_fields(
            exam=exam_id,
            subject=subject,
            planned_frames=round(seconds * leads.RATE_HZ),
            protocol="rest",
            time=int(time.time()),
            labels=[
                {"lead": leads.NAMES.index(lead), "label": _shorten(label, 32)}
                for lead, label in unplaced.items()
            ],
        )
        self.session.ask(Command.START, request)
        return exam_id

    def wait(self, exam_id: str) -> EndedExam:
        """Returns when the exam has ended, and raises if a fault or a restart ended it."""
        with progress.bar("exam", None, "s") as bar:
            while (status := self.status()).exam and status.exam.id == exam_id:
                bar.total = status.exam.planned_s
                bar.update(status.exam.recorded_s - bar.n)
                time.sleep(0.05)
        if status.last_exam is None or status.last_exam.id != exam_id:
            cause = status.fault or "the cart restarted"
            raise MapcartError(f"{self.session.name}: exam {exam_id} was cut short: {cause}")
        return status.last_exam

    def stop_exam(self, exam_id: str) -> None:
        self.session.ask(Command.STOP, layouts.ID.build(exam_id))

    def mark_event(self, exam_id: str, text: str) -> None:
        token = int.from_bytes(os.urandom(4))
        event = {"exam": exam_id, "token": token, "text": _shorten(text, 1000)}
        self.session.ask(Command.EVENT, layouts.EVENT.build(event))

    def exams(self) -> list[StoredExam]:
        found: list[StoredExam] = []
        after = b""
        while page := layouts.LISTING.parse(self.session.ask(Command.LIST, after)):
            if found and page[-1].id <= found[-1].id:
                raise LinkError(f"{self.session.name}: the cart's list of exams is out of order")
            found += [StoredExam(entry.id, entry.size, entry.ended) for entry in page]
            after = layouts.ID.build(page[-1].id)
        return found

    def read(self, exam_id: str, start: int, end: int) -> Iterator[bytes]:
        """A stretch of an exam's log, in pieces that shrink while the link is damaging them."""
        while start < end:
            size = min(self._read_bytes, end - start)
            repeats = self.session.retransmissions
            request = layouts.READ.build({"exam": exam_id, "offset": start, "size": size})
            data = self.session.ask(Command.READ, request)
            if not 0 < len(data) <= size:
                raise LinkError(f"{self.session.name}: exam {exam_id} is not the size it was")
            if self.session.retransmissions > repeats:
                self._read_bytes = max(_LEAST_READ_BYTES, self._read_bytes // 2)
            else:
                self._read_bytes = min(layouts.MAX_REPLY, self._read_bytes + 128)
            start += len(data)
            yield data

    def free(self, exam_id: str, size: int) -> None:
        """Erases an ended exam. Only `sync` should call this."""
        self.session.ask(Command.FREE, layouts.FREE.build({"exam": exam_id, "size": size}))

    def load_numbers(self, data: bytes) -> None:
        """Sends a decision-numbers file. The cart checks it whole before it switches."""
        for offset in range(0, len(data), _STAGE_BYTES):
            part = {"offset": offset, "data": data[offset : offset + _STAGE_BYTES]}
            self.session.ask(Command.STAGE_NUMBERS, layouts.STAGE.build(part))
        self._switch(data[-32:].rjust(32, b"\0").hex(), staged=True)

    def roll_back_numbers(self) -> None:
        """Swaps the decision numbers in use with the previous set."""
        previous = self.status().previous_numbers
        if previous is None:
            raise MapcartError(f"{self.session.name}: the cart has no previous decision numbers")
        self._switch(previous, staged=False)

    def _switch(self, digest: str, staged: bool) -> None:
        request = layouts.SWITCH.build({"digest": digest, "staged": staged})
        self.session.ask(Command.SWITCH_NUMBERS, request)


def _shorten(text: str, most_bytes: int) -> str:
    return text.encode(errors="replace")[:most_bytes].decode(errors="ignore")
