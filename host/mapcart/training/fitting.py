"""From manifests to decision numbers: cross-validation, thresholds and the model card."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapcart.errors import MapcartError
from mapcart.manifest import FINDINGS, Entry, read_manifests
from mapcart.numbers import DecisionNumbers
from mapcart.numbers.file import assemble, run_layers
from mapcart.progress import track
from mapcart.screen import ABNORMAL, NORMAL
from mapcart.training import network, statistics
from mapcart.training.cohort import Skipped, explain
from mapcart.training.examples import Examples, gather
from mapcart.training.methods import DEFAULT_METHOD, METHODS
from mapcart.training.model import Model
from mapcart.training.statistics import Scores

FOLDS = 5
FEWEST_PATIENTS = 10
LONGEST_NAME = 64
LONGEST_NOTE = 1000

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Training:
    """The numbers, whose `card` holds the cross-validated figures, and the records left out."""

    numbers: DecisionNumbers
    skipped: list[Skipped]


def train(
    manifests: PathLike | Iterable[PathLike],
    *,
    method: str = DEFAULT_METHOD,
    specificity: float = 0.95,
    name: str | None = None,
    note: str = "",
    seed: int = 0,
) -> Training:
    """Fits decision numbers. On one machine, the same arguments give the same bytes."""
    _check_options(method, specificity, name or "", note, seed)
    given = [manifests] if isinstance(manifests, str | os.PathLike) else manifests
    paths = [Path(path) for path in given]
    listed = read_manifests(paths)
    _check_classes(listed, [])
    rng = np.random.default_rng(seed)
    recipe, schedule = METHODS[method].recipe, METHODS[method].schedule
    examples = gather(listed, recipe, rng)
    entries = examples.entries
    _check_classes(entries, examples.skipped)

    targets = targets_of(entries)
    table = np.column_stack(list(targets.values()))
    folds = assign_folds(entries, rng)
    scores, unrounded = np.empty(table.shape), np.empty(table.shape)
    # No record is in the last fold, so the last fit sees them all.
    for fold in track(range(FOLDS + 1), "fitting"):
        held = folds == fold
        model = Model(*_training_rows(examples, table, ~held), schedule, rng)
        scores[held] = run_layers(model.quantised(), examples.features[held, 0])
        unrounded[held] = model.respond(examples.features[held, 0])

    thresholds = _thresholds(examples, targets, scores, specificity)
    card = {
        "method": method,
        "note": note,
        "seed": seed,
        "manifests": [_identify(path) for path in paths],
        "counts": {
            NORMAL: sum(not entry.abnormal for entry in entries),
            ABNORMAL: sum(entry.abnormal for entry in entries),
            "patients": len({entry.patient for entry in entries}),
            "skipped": len(examples.skipped),
        },
        "folds": FOLDS,
        "target_specificity": specificity,
        "cross_validated": _cross_validated(examples, targets, scores - [*thresholds.values()]),
        "quantisation_auc_change": round(
            statistics.auc(scores[:, 0], table[:, 0] > 0)[0]
            - statistics.auc(unrounded[:, 0], table[:, 0] > 0)[0],
            5,
        ),
        "warnings": _warnings(examples, specificity),
    }
    patients = [entry.patient for entry in entries]
    numbers = assemble(name or method, recipe, model.quantised(), thresholds, None, card, patients)
    return Training(numbers, examples.skipped)


def _training_rows(
    examples: Examples, table: network.Matrix, chosen: statistics.Flags
) -> tuple[NDArray[np.int16], network.Matrix]:
    """The chosen records, then their injured copies as abnormal ones of no known kind."""
    injured = [copies[None] for place, copies in examples.injured.items() if chosen[place]]
    targets = np.full((len(injured), table.shape[1]), np.nan, np.float32)
    targets[:, 0] = 1
    return np.vstack([examples.features[chosen], *injured]), np.vstack([table[chosen], targets])


def targets_of(entries: Sequence[Entry]) -> dict[str, network.Matrix]:
    """The verdict's target, then that of each kind of finding that enough patients have."""
    targets = {ABNORMAL: np.array([entry.abnormal for entry in entries], np.float32)}
    for name in FINDINGS:
        if (
            len({each.patient for each in entries if name in (each.findings or ())})
            >= FEWEST_PATIENTS
        ):
            column = [
                np.nan if each.findings is None else name in each.findings for each in entries
            ]
            targets[name] = np.array(column, np.float32)
    return targets


def assign_folds(entries: Sequence[Entry], rng: np.random.Generator) -> NDArray[np.int_]:
    """Deals whole patients into folds, with a like share of normal, mixed and abnormal in each."""
    labels: dict[str, set[bool]] = {}
    for entry in entries:
        labels.setdefault(entry.patient, set()).add(entry.abnormal)
    order = sorted(sorted(labels), key=lambda patient: (sorted(labels[patient]), rng.random()))
    fold_of = {patient: place % FOLDS for place, patient in enumerate(order)}
    return np.array([fold_of[entry.patient] for entry in entries])


def _count_patients(entries: Sequence[Entry], chosen: Iterable[bool]) -> int:
    return len({entry.patient for entry, counts in zip(entries, chosen, strict=True) if counts})


def _thresholds(
    examples: Examples, targets: dict[str, network.Matrix], scores: Scores, specificity: float
) -> dict[str, float]:
    thresholds = {}
    for (name, target), column in zip(targets.items(), scores.T, strict=True):
        if name == ABNORMAL:
            # A normal record that the limits overrule is a false alarm at any threshold.
            column = np.where(examples.overruled, column.max(), column)
        patients = _count_patients(examples.entries, target == 0)
        thresholds[name] = statistics.threshold(column[target == 0], patients, specificity)
    return thresholds


def _cross_validated(
    examples: Examples, targets: dict[str, network.Matrix], scores: Scores
) -> dict[str, Any]:
    """The figures of out-of-fold scores, after the cart's rules on ties and limits."""
    scores = np.where(scores == 0, 1e-3, scores)
    verdict = np.where(examples.overruled, scores[:, 0].clip(1), scores[:, 0])
    result = statistics.figures(verdict, targets[ABNORMAL] > 0)
    result["sensitivity_by_finding"], result["findings"] = {}, {}
    for (name, target), column in list(zip(targets.items(), scores.T, strict=True))[1:]:
        known = ~np.isnan(target)
        result["sensitivity_by_finding"][name] = round(float(np.mean(verdict[target > 0] > 0)), 4)
        result["findings"][name] = statistics.figures(column[known], target[known] > 0)
    return result


def _warnings(examples: Examples, specificity: float) -> list[str]:
    normal = _count_patients(examples.entries, (not each.abnormal for each in examples.entries))
    if statistics.allowed_alarms(normal, specificity) >= 0:
        return []
    return [
        f"{normal} normal patients are too few to show a specificity of {100 * specificity:g}%; "
        "the threshold lies just above the highest of them"
    ]


def _identify(manifest: Path) -> dict[str, str]:
    """A manifest's name without the folders above its own, which may name a person."""
    name = "/".join(Path(os.path.abspath(manifest)).parts[-2:])
    return {"name": name, "sha256": hashlib.sha256(manifest.read_bytes()).hexdigest()}


def _check_options(method: str, specificity: float, name: str, note: str, seed: int) -> None:
    if method not in METHODS:
        raise MapcartError(f"there is no method {method!r}; choose from {', '.join(METHODS)}")
    if not 0.5 <= specificity < 1:
        raise MapcartError(f"the specificity must be from 0.5 to below 1, not {specificity:g}")
    if len(name) > LONGEST_NAME or len(note) > LONGEST_NOTE:
        raise MapcartError(f"a name may have {LONGEST_NAME} characters and a note {LONGEST_NOTE}")
    if seed < 0:
        raise MapcartError("the seed may not be negative")


def _check_classes(entries: Sequence[Entry], skipped: Sequence[Skipped]) -> None:
    normal = _count_patients(entries, (not entry.abnormal for entry in entries))
    abnormal = _count_patients(entries, (entry.abnormal for entry in entries))
    if min(normal, abnormal) < FEWEST_PATIENTS:
        cause = "only one class" if bool(normal) != bool(abnormal) else "too few records"
        raise MapcartError(
            f"{cause}: training needs {FEWEST_PATIENTS} normal and {FEWEST_PATIENTS} abnormal "
            f"patients, and has {normal} and {abnormal}{explain(skipped)}"
        )
