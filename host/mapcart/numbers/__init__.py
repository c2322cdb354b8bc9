"""Decision numbers: the file that tells a cart how to judge a beat (docs/decision-numbers.md)."""

from mapcart.numbers.file import DecisionNumbers, NumbersError

__all__ = ["DecisionNumbers", "NumbersError"]
