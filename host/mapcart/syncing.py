"""Bringing a cart's exams into the archive."""

from collections.abc import Callable
from dataclasses import dataclass

from mapcart import progress
from mapcart.archive import Archive
from mapcart.archive.database import ExamError
from mapcart.link import records
from mapcart.link.cart import Cart, StoredExam
from mapcart.link.layouts import Refused

# A sync that is cut off fetches at most this much again, and one record.
_BATCH_BYTES = 256 * 1024


@dataclass(frozen=True)
class Synced:
    """What a sync did with one exam. With an `error`, the exam stays on the cart."""

    id: str
    new_bytes: int
    damaged_bytes: int
    freed: bool
    error: str | None


def sync(cart: Cart, archive: Archive, keep: bool = False) -> list[Synced]:
    """Fetches what the archive lacks, of a running exam too.

    Unless `keep` is set, an ended exam is freed once it is committed to disk and has been read
    back whole.
    """
    cart_id = cart.status().cart
    exams = cart.exams()
    missing = sum(max(0, exam.size - archive.stored_bytes(exam.id)) for exam in exams)
    results = []
    with progress.bar("sync", missing, "B") as bar:
        for exam in exams:
            before = archive.stored_bytes(exam.id)
            freed, error = False, None
            try:
                _bring(cart, cart_id, exam, archive, bar.update)
                if exam.ended and not keep:
                    cart.free(exam.id, exam.size)
                    freed = True
            except (Refused, ExamError) as refusal:
                error = str(refusal)
            damaged = sum(len(stretch.data) for stretch in archive.records(exam.id, None))
            new = max(0, archive.stored_bytes(exam.id) - before)
            results.append(Synced(exam.id, new, damaged, freed, error))
    return results


def _bring(
    cart: Cart, cart_id: str, exam: StoredExam, archive: Archive, advance: Callable[[int], object]
) -> None:
    for _attempt in range(2):
        _check_same_log(cart, exam, archive)
        _fetch(cart, cart_id, exam, archive, advance)
        if not exam.ended:
            return
        doubt = _first_doubt(cart, exam, archive)
        if doubt is None:
            archive.mark_whole(exam.id)
            return
        archive.forget_from(exam.id, doubt)
    raise ExamError("it does not read back the same twice")


def _check_same_log(cart: Cart, exam: StoredExam, archive: Archive) -> None:
    """A log only grows, but a copy of a cart's storage can take the same exam another way."""
    stored = archive.stored_bytes(exam.id)
    if exam.ended and stored > exam.size:
        raise ExamError("the archive holds a longer exam with this id")
    last = archive.last_sound_record(exam.id)
    if last is None:
        return
    end = last.offset + len(last.data)
    if end <= exam.size and b"".join(cart.read(exam.id, end - 4, end)) != last.data[-4:]:
        raise ExamError("the archive holds a different exam with this id")


def _fetch(
    cart: Cart, cart_id: str, exam: StoredExam, archive: Archive, advance: Callable[[int], object]
) -> None:
    offset = archive.stored_bytes(exam.id)
    pending = bytearray()
    due = _BATCH_BYTES
    for data in cart.read(exam.id, offset, exam.size):
        pending += data
        advance(len(data))
        last = offset + len(pending) == exam.size
        if last or len(pending) >= due:
            batch = records.split(bytes(pending), offset, final=last and exam.ended)
            archive.append(exam.id, cart_id, batch)
            taken = sum(len(record.data) for record in batch)
            del pending[:taken]
            offset += taken
            due = len(pending) + _BATCH_BYTES


def _first_doubt(cart: Cart, exam: StoredExam, archive: Archive) -> int | None:
    """Where the archive's copy stops being certain, or None if all of it is.

    A record is vouched for by the CRC that it got when it was written. A damaged stretch has
    none, so it is read from the cart again.
    """
    sound = archive.sound_bytes(exam.id)
    for stretch in archive.records(exam.id, None):
        end = stretch.offset + len(stretch.data)
        if end <= sound and b"".join(cart.read(exam.id, stretch.offset, end)) != stretch.data:
            return stretch.offset
    return None if sound == exam.size else sound
