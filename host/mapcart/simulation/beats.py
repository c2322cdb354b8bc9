"""An action potential in every cell, summed into regional dipoles and seen through a lead field.

A cell's potential above rest is an upstroke at its activation time less a downstroke at its
recovery time. Current flows across each face between two living cells, in proportion to the
difference of their potentials. Within a region those terms cancel, save at its border, and the sum
over cells is a histogram of times convolved with each stroke.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from mapcart.simulation.bem import Array
from mapcart.simulation.lesions import Damage
from mapcart.simulation.ventricles import LEFT_REGIONS, REGIONS, Cells

BEAT_MS = 1000
QRS_ONSET_MS = 300
_PLATEAU_UV = 100_000
_FFT = 2048
# Fully ischemic cells lose this share of their height and of their duration, and start late.
_HEIGHT_LOST, _DURATION_LOST, _LATE_MS = 0.3, 0.08, 3
# Beside a scar, the epicardium starts late and recovers late, which turns the T wave over.
_BORDER_LATE_MS, _BORDER_LONGER_MS = 12, 70


@dataclass(frozen=True)
class Physiology:
    """The durations are those at 60 beats a minute."""

    rest_bpm: float = 68
    peak_bpm: float = 168
    pr_ms: float = 158
    p_ms: float = 104
    p_strength: float = 1
    # Multiplies every activation time.
    slowness: float = 1.18
    # The effective conductivity between cells.
    coupling_s_per_m: float = 0.071
    # The right ventricle's loose, thin wall has this share of it.
    right_coupling: float = 0.5
    duration_ms: float = 286
    # How much shorter the action potential is at the epicardium, on the right side of the septum,
    # at the right ventricle's epicardium, and at the apex than at the base.
    transmural_ms: float = 46
    septal_ms: float = 13
    right_transmural_ms: float = 22
    apical_ms: float = 9
    # How much shorter it is in the right ventricle.
    right_ms: float = 10
    # How much lower the plateau is at the right ventricle's epicardium: the normal ST elevation.
    notch: float = 0.025
    # The downstroke: its time constant, and the share of the height that the plateau loses first.
    fall_ms: float = 42
    droop: float = 0.38
    # The share of its early plateau that the endocardium loses at peak exercise.
    exercise_dip: float = 0.13

    def effort(self, rate_bpm: float) -> float:
        """0 up to the standing rate, and 1 from the peak rate on."""
        return float(np.interp(rate_bpm, (self.rest_bpm + 10, self.peak_bpm), (0, 1)))

    def pr_at(self, rate_bpm: float) -> float:
        return self.pr_ms * (1 - 0.25 * self.effort(rate_bpm))


def shortening(rate_bpm: float) -> float:
    """Action potentials follow the square root of the cycle, as Bazett's QT does."""
    return float(min(60 / rate_bpm, 1.3) ** 0.5)


class Generator:
    """The ventricles in one state."""

    def __init__(
        self,
        cells: Cells,
        activation_ms: Array,
        physiology: Physiology,
        damage: Damage,
    ) -> None:
        self._physiology = p = physiology
        injury, scar, border_zone = damage
        linked = (cells.faces >= 0) & ~scar[cells.faces] & ~scar[:, None]
        # A face belongs to the region of the cell behind it.
        ahead = np.where(linked[:, :3], cells.region[:, None], -1)
        behind = np.where(linked[:, 3:], cells.region[cells.faces[:, 3:]], -1)
        border = ahead != behind
        found = [(side, *np.nonzero(border & (side >= 0))) for side in (ahead, behind)]
        self._rows = np.concatenate([3 * side[cell, axis] + axis for side, cell, axis in found])
        cell = np.concatenate([cell for _, cell, _ in found])
        signs = np.repeat([1.0, -1.0], [len(cell) for _, cell, _ in found])

        left, depth, hurt = cells.left[cell], cells.depth[cell], injury[cell]
        remodelled = border_zone[cell] * depth
        wall = p.transmural_ms + (p.septal_ms - p.transmural_ms) * cells.septal[cell]
        self._duration_ms = (1 - _DURATION_LOST * hurt) * (
            p.duration_ms
            - np.where(left, wall, p.right_transmural_ms) * (depth - 0.5)
            - p.apical_ms * (cells.level[cell] - 0.5)
            - p.right_ms * ~left
            + _BORDER_LONGER_MS * remodelled
        )
        self._start_ms = activation_ms[cell] * p.slowness + _LATE_MS * hurt
        self._start_ms += _BORDER_LATE_MS * remodelled
        height = (1 - p.notch * depth * ~left) * (1 - _HEIGHT_LOST * hurt)
        coupling = p.coupling_s_per_m * np.where(self._rows < 3 * LEFT_REGIONS, 1, p.right_coupling)
        self._heights = signs * height * _PLATEAU_UV * coupling
        self._rises = self._histogram(self._start_ms, self._heights)
        self._dips = self._histogram(self._start_ms, self._heights * left * (1 - depth))

    def _histogram(self, times_ms: Array, weights: Array) -> tuple[int, Array]:
        """The first millisecond, and [dipole axis, ms]. A time is shared between two bins."""
        whole = times_ms.astype(int)
        first, width = int(whole.min()), int(np.ptp(whole)) + 2
        bins, late = self._rows * width + whole - first, weights * (times_ms - whole)
        size = 3 * REGIONS * width
        counts = np.bincount(bins, weights - late, size) + np.bincount(bins + 1, late, size)
        return first, counts.reshape(-1, width).astype(float)

    def potentials_uv(self, field: Array, rate_bpm: float) -> Array:
        """[ms, point] for a lead field of [point, ventricular region, axis]."""
        p, scale = self._physiology, shortening(rate_bpm)
        t = fft.fftfreq(_FFT, 1 / _FFT)
        rise = special.ndtr((t - 3) / 2)
        plateau_ms = 0.8 * p.duration_ms * scale
        droop = np.maximum(1 + t / plateau_ms, 0) ** 2
        steep = special.ndtr(t / (p.fall_ms * scale**0.5))
        fall = 1 - (1 - p.droop * droop) * (1 - steep)
        dip = p.exercise_dip * p.effort(rate_bpm) * rise * np.exp(-((t / 95) ** 2))
        falls = self._histogram(self._start_ms + scale * self._duration_ms, self._heights)
        flat = field.reshape(len(field), -1)
        slopes = np.zeros((len(field), _FFT // 2 + 1), complex)
        for (first, counts), stroke in ((self._rises, rise), (falls, -fall), (self._dips, -dip)):
            slope = np.diff(stroke, prepend=stroke[-1])
            slope[_FFT // 2] = 0
            kernel = fft.rfft(np.roll(slope, first + QRS_ONSET_MS))
            slopes += fft.rfft(flat @ counts, _FFT) * kernel
        return np.asarray(fft.irfft(slopes)[:, :BEAT_MS].cumsum(axis=1).T)


# The right and the left atrium: the start and end within the P wave, and the peak moment in
# nA·m in the torso's frame.
_ATRIA = ((0.0, 0.72, (450, 600, -410)), (0.28, 1.0, (1400, 330, 480)))


def atrial_uv(field: Array, physiology: Physiology, rate_bpm: float) -> Array:
    """[ms, point]: the P wave and the atria's own recovery, for [point, atrium, torso axis]."""
    p, effort = physiology, physiology.effort(rate_bpm)
    t = np.arange(BEAT_MS) - QRS_ONSET_MS + p.pr_at(rate_bpm)
    length, recovery = p.p_ms * (1 - 0.15 * effort), 330 * shortening(rate_bpm) ** 0.5
    total = np.zeros((BEAT_MS, len(field)))
    for number, (start, end, moment) in enumerate(_ATRIA):
        since = t - start * length
        wave = np.sin(np.pi * np.clip(since / ((end - start) * length), 0, 1)) ** 1.5
        wave -= (0.08 + 0.1 * effort) * np.sin(np.pi * np.clip(since / recovery, 0, 1)) ** 2
        total += np.outer(wave, field[:, number] @ moment)
    return 1000 * total * p.p_strength * (1 + 0.5 * effort)
