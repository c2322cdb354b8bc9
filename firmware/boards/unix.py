"""The virtual cart on MicroPython's unix port. Standard input is a non-blocking pty."""

import os
import select
import time

from board import Board
from boards import image
from boards.replay import Replay

_BOOTED = time.ticks_ms()


def _now_ms() -> int:
    return time.ticks_diff(time.ticks_ms(), _BOOTED)


class UnixBoard(Board):
    name = "virtual"

    def __init__(
        self, storage: str, electrodes: str, cart_id: str, build: str, faults: str
    ) -> None:
        self.cart_id = bytes.fromhex(cart_id)
        self.build = build
        self.front_end = Replay(lambda: open(electrodes, "rb"), _now_ms)  # noqa: SIM115
        self._port = open(0, "r+b")  # noqa: SIM115
        self._poll = select.poll()
        self._poll.register(self._port, select.POLLIN)
        self._unplugged = False
        image.mount(self, storage, faults)

    def receive(self, into: memoryview) -> int:
        try:
            return self._port.readinto(into) or 0
        except OSError:
            self._unplugged = True
            return 0

    def send(self, data: memoryview) -> int:
        try:
            return len(data) if self._unplugged else self._port.write(data) or 0
        except OSError:
            self._unplugged = True
            return len(data)

    def random(self, size: int) -> bytes:
        return os.urandom(size)

    def clock(self) -> int:
        return int(time.time())

    def idle(self, sending: bool) -> None:
        if self._unplugged:
            time.sleep_ms(10)
            return
        self._poll.modify(self._port, select.POLLOUT if sending else select.POLLIN)
        for event in self._poll.ipoll(10):
            self._unplugged = bool(event[1] & select.POLLHUP)

    def switched_off(self) -> bool:
        return self._unplugged
