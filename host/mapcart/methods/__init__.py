"""The published screens that run on the host (docs/methods.md)."""

from mapcart.methods.beat import NotMeasurableError
from mapcart.methods.file import METHODS, FittedMethod, load_model

__all__ = ["METHODS", "FittedMethod", "NotMeasurableError", "load_model"]
