"""Altered copies of median beats, to train on and never to score."""

import numpy as np
from numpy.typing import NDArray

from mapcart import leads
from mapcart.native import ffi, lib
from mapcart.numbers.file import Beat

_CHEST = slice(leads.NAMES.index("V1"), leads.NAMES.index("V6") + 1)
_JITTER_MS = {"p_onset": 5, "qrs_onset": 2.5, "qrs_offset": 4, "t_peak": 4, "t_offset": 8}


def _copy(beat: Beat) -> tuple[Beat, NDArray[np.int16]]:
    copy = ffi.new("mc_beat_t *", beat[0])
    return copy, np.frombuffer(ffi.buffer(copy.samples), np.int16).reshape(len(leads.NAMES), -1)


def perturb(beat: Beat, rng: np.random.Generator) -> Beat:
    """The same heart on another day: other gains, chest electrodes and boundary errors."""
    copy, samples = _copy(beat)
    limb, chest = samples[: _CHEST.start].astype(np.float32), samples[_CHEST].astype(np.float32)
    chest += rng.normal(0, 0.2) * np.gradient(chest, axis=0)
    chest *= np.exp(rng.normal(0, 0.06) + rng.normal(0, 0.04, (len(chest), 1)))
    limb = (np.exp(rng.normal(0, 0.06)) * np.eye(2) + rng.normal(0, 0.03, (2, 2))) @ limb
    samples[: _CHEST.stop] = np.vstack([limb, chest]).clip(-lib.MC_FULL_SCALE, lib.MC_FULL_SCALE)
    for boundary, spread in _JITTER_MS.items():
        if (at := getattr(copy.fiducials, boundary)) != lib.MC_NONE:
            setattr(copy.fiducials, boundary, at + round(rng.normal(0, spread)))
    return copy


def injure(beat: Beat, rng: np.random.Generator) -> Beat:
    """The beat with a marked ST shift in one region, which resting databases rarely hold."""
    copy, samples = _copy(beat)
    limb = np.cos(rng.uniform(0, np.pi) - np.radians([0, 60]))
    chest = np.exp(-0.5 * ((np.arange(6) - rng.uniform(0, 5)) / rng.uniform(1.2, 2.5)) ** 2)
    major, minor = 1.0, rng.uniform(-0.5, 0.7)
    if rng.random() < 0.5:
        major, minor = minor, major
    peak_uv = rng.uniform(250, 600) if rng.random() < 0.7 else rng.uniform(-400, -150)
    sizes = np.concatenate([minor * limb, major * chest]) * peak_uv / leads.UV_PER_COUNT
    j_point, t_end = copy.fiducials.qrs_offset, copy.fiducials.t_offset
    knots = [j_point - 30, j_point, j_point + rng.uniform(0.3, 0.7) * (t_end - j_point), t_end]
    shift = np.outer(sizes, np.interp(np.arange(samples.shape[1]), knots, [0, 1, 1, 0]))
    shifted = samples[: _CHEST.stop] + shift
    samples[: _CHEST.stop] = shifted.clip(-lib.MC_FULL_SCALE, lib.MC_FULL_SCALE)
    return copy
