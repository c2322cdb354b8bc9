"""The cart's large buffers.

MicroPython looks for room from the heap's first gap upwards. With gaps below these buffers, each
search walks past them, at some 200,000 instructions a time. So a board's entry calls `reserve`
before it imports anything else.
"""

import sys

import kernels
from fifo import MAX_LEADS, Fifo

_reserved: "list[tuple[bytearray, Fifo]]" = []


def reserve() -> None:
    _reserved.append((bytearray(kernels.pipeline_size((1 << MAX_LEADS) - 1)), Fifo()))


def take() -> "tuple[bytearray, Fifo]":
    """The pipeline's state and the Fifo."""
    if not _reserved:
        reserve()
    return _reserved.pop()


def forget(module: str) -> None:
    """Lets a module that is seldom needed leave the heap, once nothing uses it."""
    sys.modules.pop(module, None)
