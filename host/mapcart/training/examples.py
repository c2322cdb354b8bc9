"""The training set: features from the cart's kernels, of each median beat and perturbed copies."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapcart.errors import MapcartError
from mapcart.manifest import Entry
from mapcart.native import ffi
from mapcart.numbers.file import Beat, DecisionNumbers, assemble, features_of
from mapcart.numbers.layers import weight_layer
from mapcart.numbers.recipe import Channel, count_features
from mapcart.training.augmentation import injure, perturb
from mapcart.training.cohort import Skipped, measure

COPIES = 12
INJURED_SHARE = 0.1


@dataclass(frozen=True)
class Examples:
    """`features` is records by copies by features, and copy 0 is the beat as recorded.

    `overruled` marks the records that the limits forbid to be normal. `injured` holds, for some of
    the normal records by their place, the features of copies with an ST shift.
    """

    entries: list[Entry]
    features: NDArray[np.int16]
    overruled: NDArray[np.bool_]
    injured: dict[int, NDArray[np.int16]]
    skipped: list[Skipped]


def gather(
    entries: Sequence[Entry], recipe: Sequence[Channel], rng: np.random.Generator
) -> Examples:
    # These numbers pass every beat, so that only the limits can call one abnormal.
    lenient = assemble("", recipe, [weight_layer(np.zeros(count_features(recipe)), -1)], {"": 0})
    skipped: list[Skipped] = []
    kept: dict[bytes, Entry] = {}
    features: list[NDArray[np.int16]] = []
    overruled = []
    injured = {}
    for each in measure(entries, lenient, skipped):
        entry = each.entry
        twin = kept.setdefault(hashlib.sha256(ffi.buffer(each.beat.samples)).digest(), entry)
        if twin.abnormal != entry.abnormal:
            raise MapcartError(
                f"contradictory labels: {twin.record} and {entry.record} hold the same ECG"
            )
        if twin is not entry:
            skipped.append(Skipped(str(entry.record), f"same ECG as {twin.record}", readable=True))
            continue
        if not entry.abnormal and rng.random() < INJURED_SHARE:
            beats = (injure(perturb(each.beat, rng), rng) for _ in range(COPIES))
            injured[len(features)] = np.array([features_of(lenient, beat) for beat in beats])
        features.append(copies_of(each.beat, lenient, rng))
        overruled.append(each.screen.reason is not None)
    return Examples(list(kept.values()), np.array(features), np.array(overruled), injured, skipped)


def copies_of(beat: Beat, numbers: DecisionNumbers, rng: np.random.Generator) -> NDArray[np.int16]:
    beats = [beat, *(perturb(beat, rng) for _ in range(COPIES - 1))]
    return np.array([features_of(numbers, each) for each in beats])
