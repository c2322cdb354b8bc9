"""Holds a real board's code and drivers on the heap, so that the peak can be measured with them."""

import sys

from drivers.ads1298_bench import frame_path


class _Absent:
    """Stands in for the modules that a stock port has built in, and for the Fifo."""

    Pin = view = None


for _name in ("machine", "os", "select"):
    sys.modules[_name] = _Absent  # type: ignore[assignment]

import boards.boot  # noqa: E402, F401
import drivers.sd_spi  # noqa: E402, F401

# The front end's driver, and the card's larger lookahead.
HELD = frame_path(_Absent), bytearray(1024)  # type: ignore[arg-type]
