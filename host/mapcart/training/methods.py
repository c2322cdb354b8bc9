"""What `train` can fit: a feature recipe and the shape of the units on it."""

from dataclasses import dataclass, replace

from mapcart.numbers.recipe import Anchor, Channel, Companding, Group, Kind
from mapcart.training.network import Schedule

# Two moving means of 12 ms are 6 dB down at 37 Hz and 12 dB at 50 Hz, so that a recording made at
# 100 Hz gives nearly the same features as the cart's own.
SMOOTHING_MS = 12

_ONSET, _J, _T_END = Anchor.QRS_ONSET, Anchor.QRS_OFFSET, Anchor.T_OFFSET
# The computed limb leads are formed here, so that a bad lead is reported once, as I or II.
_LIMB = (
    {"I": 1.0},
    {"II": 1.0},
    {"I": -1.0, "II": 1.0},
    {"I": -0.5, "II": -0.5},
    {"I": 1.0, "II": -0.5},
    {"I": -0.5, "II": 1.0},
)
_CHEST = tuple({f"V{number}": 1.0} for number in range(1, 7))


def _root(kind: Kind, count: int, start: tuple[Anchor, int], end: tuple[Anchor, int]) -> Group:
    return Group(kind, count, start, end, count.bit_length() - 1, 0, Companding.ROOT, 32)


_WAVES = (
    _root(Kind.COEFFICIENTS, 16, (_ONSET, 0), (_ONSET, 128)),
    _root(Kind.COEFFICIENTS, 8, (_J, 0), (_T_END, 0)),
    _root(Kind.POINTS, 4, (_ONSET, 0), (_ONSET, 40)),
    _root(Kind.EXTREMES, 2, (_ONSET, 0), (_J, 0)),
    _root(Kind.EXTREMES, 2, (_J, 40), (_T_END, 0)),
)
_TIMES = (
    Group(Kind.INTERVAL, 1, (_ONSET, 0), (_J, 0)),
    Group(Kind.INTERVAL, 1, (_ONSET, 0), (_T_END, 0)),
    Group(Kind.INTERVAL, 1, (Anchor.P_ONSET, 0), (_ONSET, 0), optional=True),
    Group(Kind.RHYTHM, 3, companding=Companding.LOGARITHM, parameter=16),
)
_RECIPE = (*(Channel(lead, _WAVES, SMOOTHING_MS) for lead in _LIMB + _CHEST), Channel({}, _TIMES))


@dataclass(frozen=True)
class Method:
    summary: str
    recipe: tuple[Channel, ...]
    schedule: Schedule


DEFAULT_METHOD = "bifore"
METHODS = {
    "bifore": Method("companded Bifore features and a hidden layer", _RECIPE, Schedule()),
    "unit": Method(
        "the same features and one threshold unit", _RECIPE, replace(Schedule(), hidden=0)
    ),
}
