"""What the cart knows of the subject just now: the latest strip and trend, alarms, the verdict."""

import struct

import kernels
from board import VERDICT_ABNORMAL, VERDICT_NONE, VERDICT_NORMAL

# Bits of native/locator_ecg.h.
HEARD_PACING = 0x4000000
HEARD_BEATS = 0x8000000
HEARD_NOTHING = 0x10000000
_HEARD_ARMS_RIGHT = 0x20000000
_HEARD_ARMS_SWAPPED = 0x40000000

STRIP_MAX_BYTES = 6064
_SECTION_SCREEN = 7
_OBSTACLE_PACED = 3
_FULL_ENOUGH_FRAMES = 5000


class Watch:
    def __init__(self) -> None:
        self._state = bytearray(kernels.trend_size())
        self._strip = memoryview(bytearray(STRIP_MAX_BYTES))
        # Strips since boot.
        self.strips = 0
        self.reset()

    def reset(self) -> None:
        kernels.trend_init(self._state)
        self.strip = self.trend = self._strip[:0]
        # Those of the latest epoch, and those of any epoch.
        self.alarms = self.raised = 0
        # The mask of the leads that the latest epoch could not measure.
        self.unmeasured = 0
        # The epochs that looked as if the arm leads are swapped, less those that did not.
        self.arms = 0
        self._normal = self._abnormal = self._failed = 0
        self._ruled = self._paced = False

    def see_strip(self, record: memoryview) -> None:
        self.strip = self._strip[: len(record)]
        self.strip[:] = record
        self.strips += 1

    def see_epoch(self, record: memoryview, role: int) -> None:
        self.trend = memoryview(self._state)[: kernels.trend_next(self._state, record, role)]
        self.alarms, _, self.unmeasured = struct.unpack_from("<H6sI", self._state, 8)
        self.raised |= self.alarms

    def listen(self, state: bytearray) -> int:
        heard = kernels.locator_listen(state)
        self.arms += bool(heard & _HEARD_ARMS_SWAPPED) - bool(heard & _HEARD_ARMS_RIGHT)
        return heard

    def see_screen(self, record: memoryview) -> None:
        at = 16
        while at < len(record):
            tag, size = struct.unpack_from("<HH", record, at)
            if tag == _SECTION_SCREEN:
                verdict, obstacle, rule = record[at + 5], record[at + 6], record[at + 9]
                self._normal += verdict == 0
                self._abnormal += verdict == 1
                self._ruled = self._ruled or (verdict == 1 and rule > 0)
                self._paced = self._paced or obstacle == _OBSTACLE_PACED
                if verdict > 1 and struct.unpack_from("<H", record, 2)[0] >= _FULL_ENOUGH_FRAMES:
                    self._failed += 1
            at += 4 + size

    def verdict(self) -> int:
        """As the host's verdict over several epochs."""
        measured = self._normal + self._abnormal
        if self._ruled or 0 < measured <= 2 * self._abnormal:
            return VERDICT_ABNORMAL
        sure = measured and measured >= self._failed and not self._paced
        return VERDICT_NORMAL if sure else VERDICT_NONE
