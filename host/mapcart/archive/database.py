"""Storing and finding exams, and the history of loaded decision numbers."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

import platformdirs

from mapcart import locks
from mapcart.archive import schema
from mapcart.errors import MapcartError
from mapcart.link import layouts, records
from mapcart.link.records import Kind, Record

FILE_NAME = "archive.sqlite"
_BUSY_S = 30
_LAST_TIME = 253_402_300_799  # the end of the year 9999


class ExamError(MapcartError):
    """Stops one exam from being stored, and not the others."""


@dataclass(frozen=True)
class ExamSummary:
    """What a damaged header held is None. So is `ending`, until the exam's end is synced."""

    id: str
    subject: str | None
    cart: str
    source: str | None
    started: str | None
    ending: str | None
    epochs: int
    damaged_bytes: int

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def _iso(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def _now() -> str:
    return _iso(datetime.now(UTC))


class Archive:
    """A folder that holds the archive. The default is in the user's data folder."""

    def __init__(self, folder: str | os.PathLike[str] | None = None, create: bool = True) -> None:
        """Without `create`, an archive that does not exist reads as empty and is not made."""
        self.folder = Path(folder or platformdirs.user_data_path("mapcart", False)).expanduser()
        self.path = self.folder / FILE_NAME
        if self.folder.exists() and not self.folder.is_dir():
            raise MapcartError(f"the archive {self.folder} is not a folder")
        if create and not self.path.exists():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # SQLite gives its journal the mode of this file.
            open(self.path, "ab", opener=locks.private).close()
        with self._errors():
            target = self.path if self.path.exists() else ":memory:"
            self._db = sqlite3.connect(target, timeout=_BUSY_S, isolation_level=None)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        with self._errors():
            for setting in ("synchronous = EXTRA", "fullfsync = ON", "foreign_keys = ON"):
                self._db.execute(f"PRAGMA {setting}")
            current = schema.version(self._db, str(self.path)) == len(schema.MIGRATIONS)
        if not current:
            with self._transaction():
                schema.migrate(self._db, str(self.path))

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise MapcartError(f"the archive {self.path} cannot be used: {error}") from error

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._errors(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._errors():
            return self._db.execute(query, values).fetchall()

    def exams(self) -> list[ExamSummary]:
        """Oldest first."""
        return self._summaries("")

    def _summaries(self, prefix: str) -> list[ExamSummary]:
        rows = self._rows(
            """SELECT id, subject, cart, source, started, ending,
                (SELECT count(*) FROM records WHERE exam = exams.id AND kind = ?1),
                (SELECT coalesce(sum(length(data)), 0) FROM records
                    WHERE exam = exams.id AND kind IS NULL)
            FROM exams WHERE substr(id, 1, length(?2)) = ?2
            ORDER BY coalesce(started, first_synced), rowid""",
            Kind.EPOCH,
            prefix,
        )
        return [ExamSummary(*row) for row in rows]

    def find(self, exam: str) -> ExamSummary:
        """By its id, or by a start of it that no other exam shares."""
        prefix = exam.strip().lower()
        found = self._summaries(prefix) if prefix and prefix.isascii() else []
        if not found:
            raise MapcartError(f"there is no exam {exam!r} in {self.folder}")
        if len(found) > 1:
            raise MapcartError(f"{len(found)} exams start with {exam!r}: give more of the id")
        return found[0]

    def records(self, exam_id: str, kind: int | None) -> Iterator[Record]:
        """An exam's records of one kind, in order. None gives its damaged stretches."""
        return self._records("AND kind IS ?", exam_id, kind)

    def log(self, exam_id: str) -> Iterator[Record]:
        """All of an exam's records and damaged stretches, in order."""
        return self._records("", exam_id)

    def _records(self, condition: str, *values: object) -> Iterator[Record]:
        # In pages, so that a slow reader holds no lock against a sync.
        position = -1
        while page := self._rows(
            f"SELECT position, kind, data FROM records WHERE exam = ? {condition}"
            " AND position > ? ORDER BY position LIMIT 64",
            *values,
            position,
        ):
            yield from (Record(*row) for row in page)
            position = page[-1][0]

    def stored_bytes(self, exam_id: str) -> int:
        rows = self._rows("SELECT size FROM exams WHERE id = ?", exam_id)
        return int(rows[0][0]) if rows else 0

    def last_sound_record(self, exam_id: str) -> Record | None:
        """The last record stored, unless it is damaged."""
        rows = self._rows(
            "SELECT position, kind, data FROM records WHERE exam = ?"
            " ORDER BY position DESC LIMIT 1",
            exam_id,
        )
        last = Record(*rows[0]) if rows else None
        return last if last and last.kind is not None and layouts.crc_holds(last.data) else None

    def append(self, exam_id: str, cart: str, new: Sequence[Record]) -> None:
        """Durably adds the next records of an exam. Those already stored are passed over."""
        with self._transaction():
            self._db.execute(
                "INSERT OR IGNORE INTO exams (id, cart, first_synced) VALUES (?, ?, ?)",
                (exam_id, cart, _now()),
            )
            size = self.stored_bytes(exam_id)
            for record in new:
                end = record.offset + len(record.data)
                if end <= size:
                    continue
                if record.offset != size:
                    raise ExamError("another process is syncing it")
                self._db.execute(
                    "INSERT INTO records VALUES (?, ?, ?, ?)",
                    (exam_id, record.offset, record.kind, record.data),
                )
                self._index(exam_id, record)
                size = end
            self._db.execute("UPDATE exams SET size = ? WHERE id = ?", (size, exam_id))

    def _index(self, exam_id: str, record: Record) -> None:
        if record.kind is None or record.version > records.VERSION:
            return
        if record.kind == Kind.HEADER:
            header = layouts.parse_fields(record.body)
            if header.get("exam") != exam_id:
                raise ExamError("it holds the header of another exam")
            time = header.get("time", 0)
            self._db.execute(
                "UPDATE exams SET subject = ?, source = ?, started = ?, cart = coalesce(?, cart)"
                " WHERE id = ?",
                (
                    header.get("subject"),
                    records.SOURCES.get(header.get("source", -1), "unknown"),
                    _iso(datetime.fromtimestamp(time, UTC)) if 0 < time <= _LAST_TIME else None,
                    header.get("cart"),
                    exam_id,
                ),
            )
        elif record.kind == Kind.END and record.body:
            ending = records.ENDINGS.get(record.body[0], "unknown")
            self._db.execute("UPDATE exams SET ending = ? WHERE id = ?", (ending, exam_id))

    def sound_bytes(self, exam_id: str) -> int:
        """Reads an exam back: how far it runs without a hole or a record that fails its CRC."""
        with self._errors():
            self._db.execute("PRAGMA shrink_memory")
        size = 0
        for record in self.log(exam_id):
            if record.offset != size or not (record.kind is None or layouts.crc_holds(record.data)):
                break
            size += len(record.data)
        return size

    def forget_from(self, exam_id: str, offset: int) -> None:
        """Drops an exam's tail, for a sync to fetch again from the cart that still holds it."""
        with self._transaction():
            where = (offset, exam_id)
            self._db.execute("DELETE FROM records WHERE position >= ? AND exam = ?", where)
            self._db.execute("UPDATE exams SET size = ?, whole = 0 WHERE id = ?", where)

    def mark_whole(self, exam_id: str) -> None:
        with self._transaction():
            self._db.execute(
                "UPDATE exams SET whole = 1, ending = coalesce(ending, 'unknown') WHERE id = ?",
                (exam_id,),
            )

    def keep_numbers(self, digest: str, name: str, data: bytes) -> None:
        with self._transaction():
            self._db.execute("INSERT OR IGNORE INTO numbers VALUES (?, ?, ?)", (digest, name, data))

    def keep_calibration(self, calibration_id: str, data: bytes) -> None:
        with self._transaction():
            row = (calibration_id, data)
            self._db.execute("INSERT OR REPLACE INTO calibrations VALUES (?, ?)", row)

    def calibrations(self) -> list[bytes]:
        return [row[0] for row in self._rows("SELECT data FROM calibrations ORDER BY rowid")]

    def begin_load(self, operator: str, action: str, port: str, digest: str | None) -> int:
        """Written before the cart is touched, so that no change goes unrecorded."""
        with self._transaction():
            cursor = self._db.execute(
                "INSERT INTO loads (time, operator, action, port, digest, outcome)"
                " VALUES (?, ?, ?, ?, ?, 'unknown')",
                (_now(), operator, action, port, digest),
            )
        return cursor.lastrowid or 0

    def end_load(
        self, load: int, cart: str | None, digest: str | None, replaced: str | None, outcome: str
    ) -> None:
        with self._transaction():
            self._db.execute(
                "UPDATE loads SET cart = ?, digest = ?, replaced = ?, outcome = ? WHERE id = ?",
                (cart, digest, replaced, outcome, load),
            )

    def loads(self) -> list[dict[str, Any]]:
        """Who loaded what onto which cart and when, oldest first."""
        names = ("time", "operator", "action", "port", "cart", "digest", "replaced", "outcome")
        rows = self._rows(f"SELECT {', '.join(names)} FROM loads ORDER BY id")
        return [dict(zip(names, row, strict=True)) for row in rows]
