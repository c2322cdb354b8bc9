"""The archive: every synced exam, byte for byte as its cart wrote it, in SQLite."""

from mapcart.archive.database import Archive, ExamSummary
from mapcart.archive.exam import Exam

__all__ = ["Archive", "Exam", "ExamSummary"]
