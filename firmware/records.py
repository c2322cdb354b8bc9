"""The records that an exam's log is made of."""

import struct

import kernels

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

MAGIC = b"\xa5MCR"
VERSION = 1
OVERHEAD_BYTES = 16

RECORD_HEADER = 1
RECORD_STRIP = 2
RECORD_EPOCH = 3
RECORD_GAP = 4
RECORD_EVENT = 5
RECORD_END = 6
RECORD_PHASE = 7
RECORD_TREND = 8
RECORD_LOCATION = 9

PHASE_REST = 1
PHASE_HOOKUP = 2
PHASE_STANDING = 3
PHASE_EXERCISE = 4
PHASE_RECOVERY = 5
PHASE_OCCLUSION = 6

EVENT_MARK = 1
EVENT_PRESSURE = 2
EVENT_ANGINA = 3
EVENT_SYMPTOM = 4
EVENT_HOLD = 5
EVENT_RESUME = 6
EVENT_ADVANCE = 7
EVENT_RECOVER = 8
EVENT_LOCATE = 9

GAP_OVERRUN = 1
GAP_INTERRUPTED = 2

END_COMPLETE = 1
END_STOPPED = 2
END_SIGNAL_ENDED = 3
END_INTERRUPTED = 4
END_STORAGE_FULL = 5

# A frame number or count that a power cut took with it.
UNKNOWN = 0xFFFFFFFF
END_RECORD_BYTES = OVERHEAD_BYTES + 5


def _head(kind: int, size: int) -> bytes:
    head = struct.pack("<4sBBI", MAGIC, kind, VERSION, size)
    return head + struct.pack("<H", kernels.crc32(head, 0) & 0xFFFF)


def write(
    log: "BinaryIO | NoLog", kind: int, prefix: bytes, payload: "bytes | memoryview" = b""
) -> int:
    """Appends a record whose body is `prefix` and then `payload`, and returns its size."""
    head = _head(kind, len(prefix) + len(payload)) + prefix
    log.write(head)
    log.write(payload)
    log.write(struct.pack("<I", kernels.crc32(payload, kernels.crc32(head, 0))))
    return len(head) + len(payload) + 4


class NoLog:
    """Takes the records of a hook-up that is only checked."""

    def write(self, data: "bytes | memoryview") -> None:
        pass

    def close(self) -> None:
        pass

    flush = close


def gap(cause: int, first_frame: int, frames: int) -> bytes:
    return struct.pack("<BII", cause, first_frame, frames)


def end(reason: int, frames: int) -> bytes:
    return struct.pack("<BI", reason, frames)


def is_end(data: bytes) -> bool:
    return data[:12] == _head(RECORD_END, 5) and data[17:] == struct.pack(
        "<I", kernels.crc32(data[:17], 0)
    )
