"""Measures decision numbers on labelled recordings, through the integer path that a cart runs."""

import os
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mapcart.errors import MapcartError
from mapcart.manifest import FINDINGS, read_manifests
from mapcart.numbers import DecisionNumbers
from mapcart.training import statistics
from mapcart.training.cohort import Skipped, explain, measure


@dataclass(frozen=True)
class Evaluation:
    """`figures` covers the records in `scores`; `skipped` lists the others."""

    numbers: DecisionNumbers
    figures: dict[str, Any]
    scores: dict[str, float]
    skipped: list[Skipped]
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        return {
            "numbers": {"name": self.numbers.name, "digest": self.numbers.digest},
            **self.figures,
            "warnings": self.warnings,
            "skipped": [asdict(skipped) for skipped in self.skipped],
            "scores": self.scores,
        }


def evaluate(
    manifest: str | os.PathLike[str], numbers: DecisionNumbers | None = None
) -> Evaluation:
    """Screens every record of a manifest, by the shipped numbers unless others are given."""
    numbers = numbers or DecisionNumbers.default()
    listed = read_manifests([manifest])
    skipped: list[Skipped] = []
    judged = {each.entry: each.screen.score for each in measure(listed, numbers, skipped)}
    if not judged:
        raise MapcartError(f"{manifest}: no record could be screened{explain(skipped)}")
    scores = np.array(list(judged.values()), float)
    abnormal = np.array([entry.abnormal for entry in judged])
    patients = {entry.patient for entry in judged}
    seen = numbers.trained_on(patients)
    figures = {
        "records": len(listed),
        "measured": len(judged),
        "not_measurable": sum(each.readable for each in skipped),
        "unreadable": sum(not each.readable for each in skipped),
        "patients": len(patients),
        "patients_in_training": None if seen is None else len(seen),
        **statistics.figures(scores, abnormal),
        "sensitivity_by_finding": {
            name: round(float(np.mean(scores[has] > 0)), 4)
            for name in FINDINGS
            if any(has := [name in (entry.findings or ()) for entry in judged])
        },
    }
    warnings = []
    if seen is None:
        warnings.append("these numbers do not list their training patients, who may be among these")
    elif seen:
        warnings.append(
            f"{len(seen)} of {len(patients)} patients have the id of one in the training set, "
            "so these figures are optimistic"
        )
    by_record = {str(entry.record): float(s) for entry, s in zip(judged, scores, strict=True)}
    return Evaluation(numbers, figures, by_record, skipped, warnings)
