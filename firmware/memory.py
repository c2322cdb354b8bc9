"""The cart's large buffers.

MicroPython looks for room from the heap's first gap upwards. With gaps below these buffers, each
search walks past them, at some 200,000 instructions a time. So a board's entry calls `reserve`
before it imports anything else, and `take` fills what gaps remain.
"""

import sys

import kernels
from fifo import MAX_LEADS, Fifo

_MOST_PLUGS = 256

_reserved: "list[tuple[bytearray, Fifo]]" = []
_plugs: "list[object]" = [None]


def reserve() -> None:
    _reserved.append((bytearray(kernels.pipeline_size((1 << MAX_LEADS) - 1)), Fifo()))


def take() -> "tuple[bytearray, Fifo]":
    """The pipeline's state and the Fifo. Call it just after a collection."""
    if not _reserved:
        reserve()
    buffers = _reserved.pop()
    chain: object = None
    for _ in range(_MOST_PLUGS):
        # A tuple of one item takes the first free block. Those before the leap over the state stay.
        plug = (chain,)
        if chain and id(plug) - id(chain) > len(buffers[0]):
            _plugs[0] = chain
            break
        chain = plug
    return buffers


def forget(module: str) -> None:
    """Lets a module that is seldom needed leave the heap, once nothing uses it."""
    sys.modules.pop(module, None)
