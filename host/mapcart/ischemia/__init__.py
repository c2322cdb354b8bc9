"""Regional ischemia in an exercise test or an occlusion (docs/ischemia.md)."""

from mapcart.ischemia.assessment import assess, of_archived, of_exam
from mapcart.ischemia.result import ExerciseResult, Finding

__all__ = ["ExerciseResult", "Finding", "assess", "of_archived", "of_exam"]
