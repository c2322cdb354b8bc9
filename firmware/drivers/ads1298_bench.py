"""The driver's interrupt path with no hardware, for counting its instructions and allocations.

Pins, bus and clock are calls that return at once, so the time on the wire is not counted.
"""

from drivers.ads1298 import Ads1298

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from fifo import Fifo

# The interrupt reads the clock nine times in a frame.
_TICK_US = 111


class _Absent:
    IRQ_FALLING = 0

    def __init__(self) -> None:
        self.ticks_us = iter(range(0, 1 << 29, _TICK_US)).__next__
        self.ticks_ms = int
        self.write_readinto = {b"": b""}.get

    def irq(self, handler: object, trigger: int, hard: bool) -> None:
        pass


def frame_path(fifo: "Fifo", status: bytes = b"\xc0\0\0") -> "Callable[[], None]":
    """A function that handles one fall of DRDY, on which every chip gives this status word."""
    absent = _Absent()
    driver = Ads1298(absent, [abs] * 4, {"ready": absent, "start": abs, "reset": abs}, absent, 50)
    driver._reads[:] = (b"\0" + status + bytes(24)) * 4
    driver.start(fifo)
    interrupt = driver.interrupt
    return lambda: interrupt(int)
