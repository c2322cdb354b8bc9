"""The bodies of the three calibrations, from what the locator measured."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from mapcart import leads
from mapcart.errors import MapcartError
from mapcart.locator.calibration import Calibration, Kind
from mapcart.locator.result import PAIRS, UNITS_PER_UV, Location
from mapcart.native import lib

Array = NDArray[np.float64]

# 10 µA through the plug's 100 Ω, with RA on one end and every other electrode on the other.
PLUG_UV = np.array([1000.0] * 2 + [1000 / 3] * 24)
SENSED: int = lib.MC_LOCATOR_ELECTRODES
VALUES: int = lib.MC_LOCATOR_VALUES
# Fewer hook-ups than this cannot show how a reference's values vary together.
LEAST_HOOKUPS = 3 * VALUES
_WORST_GAIN = 0.3
# What the cart's own noise and its channels' errors add to each value.
_NOISE_UV, _CHANNEL_ERROR = 0.9, 0.004
_SHIFTED = slice(2, 26)
_FALSE_ALARMS = 0.005
_FOLDS = 5


def _int16(values: NDArray[np.floating]) -> bytes:
    return np.rint(values).clip(-32767, 32767).astype("<i2").tobytes()


def potentials_uv(amplitudes_uv: NDArray[np.inexact]) -> Array:
    """[electrode, pair] from [lead, pair], about their mean."""
    signed = amplitudes_uv.real
    found = np.vstack([signed, np.zeros(PAIRS)])
    found[[0, 1, -1]] -= (signed[0] + signed[1]) / 3
    return np.asarray(found - found.mean(axis=0))


def cart(plug: Location, cart_id: str, known: Iterable[Calibration] = ()) -> Calibration:
    """From `Cart.measure_plug`. It keeps the channels' differences, not what they share."""
    if plug.outcome != "measured":
        raise MapcartError("; ".join(plug.messages))
    gains = plug.amplitudes_uv.mean(axis=1) / PLUG_UV
    usual = np.median(gains.real) + 1j * np.median(gains.imag)
    if not 0.5 < abs(usual) < 2:
        raise MapcartError("the cart does not see the calibration plug's signal")
    if odd := [leads.RECORDED[n] for n in np.flatnonzero(abs(gains / usual - 1) > _WORST_GAIN)]:
        raise MapcartError(f"too far out to calibrate: {', '.join(odd)}. Check the plug and cable")
    factors = usual / gains * 2**14
    body = _int16(np.column_stack([factors.real, factors.imag]))
    return Calibration.make(Kind.CART, cart_id, body, plug.simulated, known)


def signature(
    location: Location | None, subject: str | None, known: Iterable[Calibration] = ()
) -> Calibration:
    """From an exam's hook-up. A small shift is allowed, since that is where the electrode was."""
    if location is None:
        raise MapcartError("that exam was made without the lead locator")
    if not subject:
        raise MapcartError("that exam has no subject id")
    if location.outcome != "checked" or any(f.kind != "shifted" for f in location.findings):
        raise MapcartError(f"that hook-up is unfit for a signature: {'; '.join(location.messages)}")
    if not location.amplitudes_uv.any(axis=1).all():
        raise MapcartError("a signature needs all 26 leads")
    body = _int16(UNITS_PER_UV * potentials_uv(location.amplitudes_uv))
    return Calibration.make(Kind.SIGNATURE, subject, body, location.simulated, known)


def scaled_like(values: Array, expected: Array) -> Array:
    """As the cart scales them. Both are [..., electrode, pair], about their means."""
    ratio = abs(expected).mean(axis=-2, keepdims=True) / abs(values).mean(axis=-2, keepdims=True)
    return np.asarray(values * ratio)


def _whitening(errors: Array, mean: Array, measurements: int) -> Array:
    """Each pair's level and size are left free."""
    flat = errors.reshape(len(errors), VALUES)
    noise = measurements * (_NOISE_UV**2 + (_CHANNEL_ERROR * mean.ravel()) ** 2)
    covariance = flat.T @ flat / len(flat) + np.diag(noise)
    for one_pair in np.eye(PAIRS):
        for free in (30 * np.outer(np.ones(SENSED), one_pair), 0.1 * mean * one_pair):
            covariance += np.outer(free, free)
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _worst_shift(errors: Array, whitening: Array, slopes: Array) -> Array:
    """For each hook-up, the largest chi-square that one electrode's shift explains."""
    misfit = errors.reshape(len(errors), VALUES) @ whitening.T
    spans = np.einsum("iep,epa->eia", whitening.reshape(VALUES, SENSED, PAIRS), slopes)
    return np.asarray(((misfit @ np.linalg.qr(spans[_SHIFTED])[0]) ** 2).sum(axis=2).max(axis=0))


def _scatter(errors: Array, people: Sequence[int], mean: Array, slopes: Array, days: int) -> bytes:
    """The limit is read from people who were left out of the fit."""
    folds = np.unique(people, return_inverse=True)[1] % _FOLDS
    worst = [
        _worst_shift(errors[folds == fold], _whitening(errors[folds != fold], mean, days), slopes)
        for fold in range(_FOLDS)
    ]
    limit = np.ceil(np.quantile(np.concatenate(worst), 1 - _FALSE_ALARMS))
    whitening = _whitening(errors, mean, days)[np.tril_indices(VALUES)]
    return _int16(np.r_[limit, whitening * 2**16 / UNITS_PER_UV])


def reference_body(
    first: Array, again: Array, people: Sequence[int], right_leg: Array, slopes: Array
) -> bytes:
    """`first` and `again` are [hook-up, electrode, pair] on two days, about their means.

    `right_leg` is [pair], and `slopes` is [electrode, pair, round or up] for 1 cm, all in µV.
    """
    mean = first.mean(axis=0)
    own = scaled_like(first, mean)
    between_people = np.concatenate([own, scaled_like(again, mean)]) - mean
    return b"".join(
        [
            *(_int16(UNITS_PER_UV * part) for part in (mean, right_leg, slopes)),
            _scatter(between_people, [*people, *people], mean, slopes, 1),
            _scatter(scaled_like(again, own) - own, people, mean, slopes, 2),
        ]
    )
