"""mapcart: the host tool of a portable 30-lead ECG mapping cart.

The public interface is these names, as far as docs/python-api.md describes them. Submodules are
private. Each name is imported on first use, so that no program pays for another's libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mapcart.analysis import Analysis as Analysis
    from mapcart.analysis import analyze as analyze
    from mapcart.archive import Archive as Archive
    from mapcart.archive import Exam as Exam
    from mapcart.epoch import Epoch as Epoch
    from mapcart.errors import MapcartError as MapcartError
    from mapcart.export import export_exam as export_exam
    from mapcart.link.cart import Cart as Cart
    from mapcart.numbers import DecisionNumbers as DecisionNumbers
    from mapcart.protocols import Protocol as Protocol
    from mapcart.recordings import Recording as Recording
    from mapcart.recordings import read_record as read_record
    from mapcart.report import write_report as write_report
    from mapcart.screen import Screen as Screen
    from mapcart.syncing import sync as sync
    from mapcart.training import evaluate as evaluate
    from mapcart.training import train as train

_HOMES = {
    "Analysis": "analysis",
    "Archive": "archive",
    "Cart": "link.cart",
    "DecisionNumbers": "numbers",
    "Epoch": "epoch",
    "Exam": "archive",
    "MapcartError": "errors",
    "Protocol": "protocols",
    "Recording": "recordings",
    "Screen": "screen",
    "analyze": "analysis",
    "evaluate": "training",
    "export_exam": "export",
    "read_record": "recordings",
    "sync": "syncing",
    "train": "training",
    "write_report": "report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'mapcart' has no attribute {name!r}")
    return getattr(import_module(f"mapcart.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
