"""Body-surface maps on the unrolled torso (docs/maps.md). Only `plots` and `page` draw."""

from mapcart.maps.quantities import QUANTITIES, SurfaceMap, beat_uv, difference, of_epoch, of_leads
from mapcart.maps.surface import AROUND_DEG, UP_CM, Interpolation, interpolation

__all__ = [
    "AROUND_DEG",
    "QUANTITIES",
    "UP_CM",
    "Interpolation",
    "SurfaceMap",
    "beat_uv",
    "difference",
    "interpolation",
    "of_epoch",
    "of_leads",
]
