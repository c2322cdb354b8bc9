"""Bringing a cart's exams into the archive."""

from collections.abc import Callable
from dataclasses import dataclass

from mapcart import progress
from mapcart.archive import Archive
from mapcart.archive.database import ExamError
from mapcart.errors import MapcartError
from mapcart.link import calibrations, records
from mapcart.link.cart import Cart, StoredExam
from mapcart.link.layouts import LinkError, Refused, Reply
from mapcart.locator.calibration import Calibration, Kind, current, describe_conflict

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


@dataclass(frozen=True)
class SyncedCalibrations:
    """`warnings` has a line for each conflict, and for whatever could not be copied."""

    fetched: list[Calibration]
    sent: list[Calibration]
    warnings: list[str]


def archived_calibrations(archive: Archive, warnings: list[str]) -> list[Calibration]:
    """Adds to `warnings` those that cannot be read."""
    found = []
    for data in archive.calibrations():
        try:
            found.append(Calibration.parse(data, "a calibration in the archive"))
        except MapcartError as error:
            warnings.append(str(error))
    return found


def sync_calibrations(cart: Cart, archive: Archive) -> SyncedCalibrations:
    """The archive gets all of the cart's, and the cart those in force that it has a use for."""
    done = SyncedCalibrations([], [], [])
    try:
        held = calibrations.names(cart.session)
    except Refused as refusal:
        if refusal.code != Reply.UNKNOWN:
            raise
        return done
    known = archived_calibrations(archive, done.warnings)
    for missing in sorted(held.keys() - {each.id for each in known} - {Calibration.shipped().id}):
        try:
            fetched = calibrations.read(cart.session, held[missing])
        except LinkError:
            raise
        except MapcartError as error:
            done.warnings.append(str(error))
            continue
        archive.keep_calibration(fetched.id, fetched.data)
        done.fetched.append(fetched)
    cart_id = cart.status().cart
    groups = current(known + done.fetched)
    done.warnings.extend(describe_conflict(rivals) for rivals in groups if len(rivals) > 1)
    for each in (each for rivals in groups for each in rivals if each.id not in held):
        if each.kind != Kind.CART or each.owner == cart_id:
            try:
                cart.load_calibration(each)
            except Refused as refusal:
                done.warnings.append(f"{each.title} was not sent: {refusal}")
                if refusal.code != Reply.CALIBRATION:
                    break
            else:
                done.sent.append(each)
    return done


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
