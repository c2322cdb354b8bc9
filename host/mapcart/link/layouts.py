"""Frames, messages and tagged fields, as docs/protocol.md specifies them."""

import enum
import zlib
from dataclasses import dataclass
from typing import Any

import construct as c

from mapcart.errors import MapcartError

VERSION = 1
MAGIC = b"\xa5\x5a"
MAX_REQUEST = 1088
MAX_REPLY = 4096
NO_DIGEST = bytes(32)


class Command(enum.IntEnum):
    STATUS = 1
    START = 2
    STOP = 3
    LIST = 4
    READ = 5
    FREE = 6
    STAGE_NUMBERS = 7
    SWITCH_NUMBERS = 8
    EVENT = 9
    OPERATE = 10
    LIVE = 11
    LOCATION = 12
    KEEP_CALIBRATION = 13
    LIST_CALIBRATIONS = 14
    READ_CALIBRATION = 15
    FEED = 64
    CAPTURE = 65
    ANSWERS = 66
    CRASH = 67
    RESTORE_CRASH = 68
    READ_NUMBERS = 69
    FORGET_NUMBERS = 70


class Reply(enum.IntEnum):
    OK = 128
    VERSION = 129
    UNKNOWN = 130
    MALFORMED = 131
    BUSY = 132
    NOT_FOUND = 133
    FULL = 134
    STORAGE = 135
    NUMBERS = 136
    FRONT_END = 137
    CALIBRATION = 138


class Locate(enum.IntFlag):
    CONFIRMED = 1
    WAIT = 2
    ONLY = 4
    PLUG = 8


class LinkError(MapcartError):
    """The cart cannot be reached, or what it sent cannot be understood."""


class Refused(MapcartError):
    """The cart understood a request and turned it down."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


def printable(data: bytes) -> str:
    """Text from a cart, safe for a terminal."""
    text = data.rstrip(b"\0").decode(errors="replace")
    return "".join(char if char.isprintable() else "\ufffd" for char in text)


TEXT = c.ExprAdapter(c.GreedyBytes, lambda data, _: printable(data), lambda text, _: text.encode())
ID = c.ExprAdapter(c.Bytes(16), lambda data, _: data.hex(), lambda text, _: bytes.fromhex(text))
DIGEST = c.ExprAdapter(
    c.Bytes(32),
    lambda data, _: None if data == NO_DIGEST else data.hex(),
    lambda text, _: bytes.fromhex(text),
)
_LAST_EXAM = c.Struct("id" / ID, "reason" / c.Int8ul, "frames" / c.Int32ul, "lost" / c.Int32ul)
_LABEL = c.Struct("lead" / c.Int8ul, "label" / c.Prefixed(c.Int8ul, TEXT))
STEP = c.Struct(
    "kind" / c.Int8ul, "frames" / c.Int32ul, "speed_m_h" / c.Int16ul, "grade_permille" / c.Int16sl
)
PHASE = c.Struct("first_frame" / c.Int32ul, "place" / c.Int8ul, "step" / STEP)
_PROGRESS = c.Struct(
    "phase" / PHASE,
    "stage" / c.Int8ul,
    "left_frames" / c.Int32ul,
    "held" / c.Flag,
    "electrodes_off" / c.Int32ul,
)

FIELDS: dict[str, tuple[int, Any]] = {
    "exam": (1, ID),
    "subject": (2, TEXT),
    "planned_frames": (3, c.Int32ul),
    "protocol": (4, TEXT),
    "time": (5, c.Int64ul),
    "cart": (6, ID),
    "firmware": (7, TEXT),
    "source": (8, c.Int8ul),
    "leads": (9, c.Int32ul),
    "unplaced": (10, c.Int32ul),
    "options": (11, c.Int32ul),
    "runtime": (12, TEXT),
    "board": (13, TEXT),
    "numbers": (14, DIGEST),
    "previous_numbers": (15, DIGEST),
    "capacity_bytes": (16, c.Int64ul),
    "free_bytes": (17, c.Int64ul),
    "exams": (18, c.Int32ul),
    "frames": (19, c.Int32ul),
    "lost_frames": (20, c.Int32ul),
    "fault": (21, TEXT),
    "last_crash": (22, TEXT),
    "last_exam": (23, _LAST_EXAM),
    "plan": (24, c.GreedyRange(STEP)),
    "hold": (25, c.Flag),
    "progress": (26, _PROGRESS),
    "alarms": (27, c.Struct("now" / c.Int16ul, "raised" / c.Int16ul)),
    "trend": (28, c.GreedyBytes),
    "strip": (29, c.Struct("serial" / c.Int32ul, "size" / c.Int16ul, "part" / c.GreedyBytes)),
    "locate": (30, c.Int8ul),
    "hookup": (31, c.FlagsEnum(c.Int8ul, arms_swapped=1, located=2)),
    "test": (64, c.GreedyBytes),
    "labels": (128, c.GreedyRange(_LABEL)),
}
_TAGGED = c.GreedyRange(c.Struct("tag" / c.Int8ul, "value" / c.Prefixed(c.Int16ul, c.GreedyBytes)))

LISTING = c.GreedyRange(c.Struct("id" / ID, "size" / c.Int32ul, "ended" / c.Flag))
READ = c.Struct("exam" / ID, "offset" / c.Int32ul, "size" / c.Int16ul)
FREE = c.Struct("exam" / ID, "size" / c.Int32ul)
STAGE = c.Struct("offset" / c.Int32ul, "data" / c.GreedyBytes)
SWITCH = c.Struct("digest" / DIGEST, "staged" / c.Flag)
EVENT = c.Struct("exam" / ID, "token" / c.Int32ul, "text" / TEXT)
OPERATE = c.Struct("exam" / ID, "token" / c.Int32ul, "kind" / c.Int16ul, "text" / TEXT)
LIVE = c.Struct("known" / c.Int32ul, "offset" / c.Int16ul)
READ_CALIBRATION = c.Struct("name" / c.Bytes(32), "offset" / c.Int16ul)


def build_fields(**values: object) -> bytes:
    tagged = [
        {"tag": FIELDS[name][0], "value": FIELDS[name][1].build(value)}
        for name, value in values.items()
    ]
    return bytes(_TAGGED.build(tagged))


def parse_fields(data: bytes) -> dict[str, Any]:
    """The fields that this release knows, by name."""
    found = {field.tag: field.value for field in _TAGGED.parse(data)}
    try:
        return {
            name: layout.parse(found[tag]) for name, (tag, layout) in FIELDS.items() if tag in found
        }
    except c.ConstructError:
        raise LinkError("a field from the cart is malformed") from None


def checked(*fields: object) -> Any:  # noqa: ANN401
    """A header followed by the low half of its CRC-32, so that a size is checked before use."""
    return c.Struct(
        "head" / c.RawCopy(c.Struct(*fields)),
        c.Checksum(c.Int16ul, lambda data: zlib.crc32(data) & 0xFFFF, c.this.head.data),
    )


def with_crc(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "little")


def crc_holds(data: bytes) -> bool:
    return zlib.crc32(data[:-4]) == int.from_bytes(data[-4:], "little")


_HEADER = checked(
    c.Const(MAGIC),
    "version" / c.Int8ul,
    "code" / c.Int8ul,
    "sequence" / c.Int16ul,
    "size" / c.Int16ul,
)
_HEADER_BYTES = 10


@dataclass(frozen=True)
class Frame:
    code: int
    sequence: int
    body: bytes = b""
    version: int = VERSION

    def build(self) -> bytes:
        head = {**vars(self), "size": len(self.body)}
        return with_crc(_HEADER.build({"head": {"value": head}}) + self.body)


class FrameReader:
    """Finds the intact frames in a stream, whatever lies between them."""

    def __init__(self) -> None:
        self._data = b""

    def feed(self, data: bytes) -> list[Frame]:
        self._data += data
        frames = []
        while len(self._data) >= _HEADER_BYTES:
            try:
                head = _HEADER.parse(self._data).head.value
            except c.ConstructError:
                head = None
            if head and head.size <= MAX_REPLY:
                end = _HEADER_BYTES + head.size + 4
                if len(self._data) < end:
                    break
                if crc_holds(self._data[:end]):
                    body = self._data[_HEADER_BYTES : end - 4]
                    frames.append(Frame(head.code, head.sequence, body, head.version))
                    self._data = self._data[end:]
                    continue
            start = self._data.find(MAGIC, 1)
            self._data = self._data[start:]
        return frames

    def abandon_partial(self) -> list[Frame]:
        """Gives up on a frame that lost bytes, and returns any whole ones behind it."""
        frames = []
        while self._data:
            self._data = self._data[1:]
            frames += self.feed(b"")
        return frames
