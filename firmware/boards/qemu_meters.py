"""The cart on QEMU, printing what `mapcart bench` measures. Each line is a name and numbers."""

import gc
import sys

import fifo
import mps2
from boards.qemu import QemuBoard, TimedReplay
from exam import BLOCK_FRAMES, EPOCH_FRAMES


class MeteredReplay(TimedReplay):
    """Prints the ticks of each 10 s of frames, those of one collection in it, and the live heap.

    Unless it runs in real time, it gives frames in the least blocks that the exam takes.
    """

    def start(self, fifo: "fifo.Fifo") -> None:
        self._next = self._fullest = 0
        super().start(fifo)

    def poll(self) -> None:
        ring = self._fifo
        if self._paced:
            self._fullest = max(self._fullest, ring.head - ring.tail)
        if ring.tail >= self._next:
            self._mark()
        if not self._paced:
            self.feed(ring.tail + BLOCK_FRAMES - ring.tail % BLOCK_FRAMES)

    def _mark(self) -> None:
        if self._next:
            took = mps2.ticks() - self._began
            print("epoch", took, self._collection, self._live, self._fullest)
        self._next += EPOCH_FRAMES
        self._began: int = mps2.ticks()
        gc.collect()
        self._collection: int = mps2.ticks() - self._began
        self._began -= mps2.ticks()
        self._live: int = gc.mem_alloc()
        self._began += mps2.ticks()


class MeteredBoard(QemuBoard):
    """Prints the peaks of heap and stack before a reply, if the first has risen."""

    def __init__(
        self, storage: str, electrodes: str, cart_id: str, build: str, faults: str
    ) -> None:
        super().__init__(storage, electrodes, cart_id, build, faults)
        self.front_end = MeteredReplay(electrodes)
        self._watching = sys.argv[1] == "memory"
        self._peak = 0
        print("fifo", fifo.FRAMES)

    def send(self, data: memoryview) -> int:
        if self._watching and mps2.heap_peak() > self._peak:
            self._peak = mps2.heap_peak()
            print("peak", self._peak, mps2.stack_peak())
        return super().send(data)
