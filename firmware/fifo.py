"""The ring of frames between a driver and the exam.

The driver writes only `head` and `lost`, the exam only `tail` and `lost_seen`, so an interrupt
needs no lock. After a loss the ring takes nothing until the exam has emptied it and counted the
loss: that keeps a gap in its true place.
"""

# An epoch's close with a garbage collection (150 ms) and a 250 ms write stall, with room to spare.
FRAMES = 512
MAX_LEADS = 26


class Fifo:
    def __init__(self) -> None:
        self.view = memoryview(bytearray(FRAMES * MAX_LEADS * 2))
        self.reset(MAX_LEADS)

    def reset(self, lead_count: int) -> None:
        self.frame_bytes = 2 * lead_count
        self.head = self.tail = self.lost = self.lost_seen = 0

    def room(self) -> int:
        """How many frames the driver may write at `head_offset()` before advancing `head`."""
        if self.lost != self.lost_seen:
            return 0
        return min(FRAMES - (self.head - self.tail), FRAMES - self.head % FRAMES)

    def head_offset(self) -> int:
        return self.head % FRAMES * self.frame_bytes

    def tail_offset(self) -> int:
        return self.tail % FRAMES * self.frame_bytes

    def run_bytes(self, most: int) -> int:
        """The size of up to `most` waiting frames that lie together, from `tail_offset()` on."""
        return min(most, self.head - self.tail, FRAMES - self.tail % FRAMES) * self.frame_bytes

    def oldest(self, most: int) -> memoryview:
        """Those frames. The reader advances `tail` by as many as it used."""
        offset = self.tail_offset()
        return self.view[offset : offset + self.run_bytes(most)]
