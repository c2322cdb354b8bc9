"""The serial port of a real board: MicroPython's USB console, used as a stream of bytes."""

import select
import sys

_TURN_BYTES = 256


class Usb:
    def __init__(self) -> None:
        self._in, self._out = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self._in, select.POLLIN)
        self._writable.register(self._out, select.POLLOUT)
        self._byte = bytearray(1)

    def receive(self, into: memoryview) -> int:
        # A read waits until its buffer is full, and a poll promises only one byte.
        count = 0
        while count < len(into) and _ready(self._readable, 0):
            if not self._in.readinto(self._byte):  # type: ignore[attr-defined, unused-ignore]
                break
            into[count] = self._byte[0]
            count += 1
        return count

    def send(self, data: memoryview, may_wait: bool) -> int:
        """A write of more than one byte waits half a second for a host that stopped reading."""
        step = _TURN_BYTES if may_wait else 1
        count = 0
        while count < min(len(data), _TURN_BYTES) and _ready(self._writable, 0):
            written = self._out.write(data[count : count + step])
            if not written:
                break
            count += written
        return count

    def wait(self, sending: bool) -> None:
        _ready(self._writable if sending else self._readable, 5)


def _ready(poll: "select.poll", timeout_ms: int) -> bool:
    for _ in poll.ipoll(timeout_ms):
        return True
    return False
