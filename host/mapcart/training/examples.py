"""The training set: features from the cart's kernels, of each median beat and perturbed copies."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mapcart import leads
from mapcart.errors import MapcartError
from mapcart.manifest import Entry
from mapcart.native import ffi, lib
from mapcart.numbers.file import Beat, DecisionNumbers, assemble, features_of
from mapcart.numbers.layers import weight_layer
from mapcart.numbers.recipe import Channel, count_features
from mapcart.training.cohort import Skipped, measure

COPIES = 12

_CHEST = slice(leads.NAMES.index("V1"), leads.NAMES.index("V6") + 1)
_JITTER_MS = {"p_onset": 5, "qrs_onset": 2.5, "qrs_offset": 4, "t_peak": 4, "t_offset": 8}


@dataclass(frozen=True)
class Examples:
    """`features` is records by copies by features, and copy 0 is the beat as recorded.

    `overruled` marks the records that the limits forbid to be normal.
    """

    entries: list[Entry]
    features: NDArray[np.int16]
    overruled: NDArray[np.bool_]
    skipped: list[Skipped]


def gather(
    entries: Sequence[Entry], recipe: Sequence[Channel], rng: np.random.Generator
) -> Examples:
    # These numbers pass every beat, so that only the limits can call one abnormal.
    lenient = assemble("", recipe, [weight_layer(np.zeros(count_features(recipe)), -1)], {"": 0})
    skipped: list[Skipped] = []
    kept: dict[bytes, Entry] = {}
    features, overruled = [], []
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
        features.append(copies_of(each.beat, lenient, rng))
        overruled.append(each.screen.reason is not None)
    return Examples(list(kept.values()), np.array(features), np.array(overruled), skipped)


def copies_of(beat: Beat, numbers: DecisionNumbers, rng: np.random.Generator) -> NDArray[np.int16]:
    beats = [beat, *(_perturb(beat, rng) for _ in range(COPIES - 1))]
    return np.array([features_of(numbers, each) for each in beats])


def _perturb(beat: Beat, rng: np.random.Generator) -> Beat:
    """The same heart on another day: other gains, chest electrodes and boundary errors."""
    copy = ffi.new("mc_beat_t *", beat[0])
    samples = np.frombuffer(ffi.buffer(copy.samples), np.int16).reshape(len(leads.NAMES), -1)
    limb, chest = samples[: _CHEST.start].astype(np.float32), samples[_CHEST].astype(np.float32)
    chest += rng.normal(0, 0.2) * np.gradient(chest, axis=0)
    chest *= np.exp(rng.normal(0, 0.06) + rng.normal(0, 0.04, (len(chest), 1)))
    limb = (np.exp(rng.normal(0, 0.06)) * np.eye(2) + rng.normal(0, 0.03, (2, 2))) @ limb
    samples[: _CHEST.stop] = np.vstack([limb, chest]).clip(-lib.MC_FULL_SCALE, lib.MC_FULL_SCALE)
    for boundary, spread in _JITTER_MS.items():
        if (at := getattr(copy.fiducials, boundary)) != lib.MC_NONE:
            setattr(copy.fiducials, boundary, at + round(rng.normal(0, spread)))
    return copy
