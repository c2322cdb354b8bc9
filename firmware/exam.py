"""A running exam: frames from the Fifo, through the kernels, into the log."""

import struct

import kernels
import records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from board import FrontEnd
    from fifo import Fifo

EPOCH_FRAMES = 10000
# Frames are taken in blocks, so that Python's share of the work stays small.
BLOCK_FRAMES = 256
_OUTPUT_EPOCH = 2
_NO_SAMPLES = memoryview(b"\x00\x80" * 260)


def count_leads(mask: int) -> int:
    return sum([mask >> lead & 1 for lead in range(26)])


def most_bytes(leads: int, frames: int) -> int:
    """The size of an exam in which nothing could be packed."""
    count = count_leads(leads)
    epoch = (count + 4) * 1800 + 6000 + min(count, 3) * 2 * EPOCH_FRAMES + 2000
    return 4096 + (frames + EPOCH_FRAMES - 1) // EPOCH_FRAMES * epoch


class Exam:
    def __init__(
        self,
        exam_id: bytes,
        planned_frames: int,
        log: "BinaryIO",
        room_bytes: int,
        front_end: "FrontEnd",
        fifo: "Fifo",
        state: bytearray,
        numbers: memoryview,
        judges: bytes,
    ) -> None:
        """`judges` is the firmware's name and the numbers' digest, as each epoch records them."""
        self.id = exam_id
        self.planned_frames = planned_frames
        self.frames = self.lost_frames = 0
        self.phase = records.PHASE_REST
        self.ending = 0
        self.last_event = -1
        self.written_bytes = 0
        # Only this much of the log would outlive a power cut, so only this much is synced.
        self.durable_bytes = 0
        self._log = log
        self._room_bytes = room_bytes
        self._front_end = front_end
        self._fifo = fifo
        self._state = state
        self._view = memoryview(state)
        self._numbers = numbers
        self._judges = judges
        self._gap_frames = 0

    def append(self, kind: int, prefix: bytes, payload: "bytes | memoryview" = b"") -> None:
        self.written_bytes += records.write(self._log, kind, prefix, payload)

    def commit(self) -> None:
        self._log.flush()
        self.durable_bytes = self.written_bytes

    def step(self) -> bool:
        """Does a bounded piece of work, and says whether there was any."""
        self._front_end.poll()
        if self.frames == self.planned_frames:
            self.end(records.END_COMPLETE)
        elif self.written_bytes > self._room_bytes:
            self.end(records.END_STORAGE_FULL)
        else:
            exhausted = self._front_end.exhausted
            if not self._take(1 if exhausted else BLOCK_FRAMES):
                if not exhausted:
                    return False
                self.end(records.END_SIGNAL_ENDED)
        return True

    def _take(self, least: int) -> bool:
        fifo = self._fifo
        wanted = self.planned_frames - self.frames
        # Read before `head`: every frame that came before a loss must be seen with it.
        lost = fifo.lost - fifo.lost_seen
        waiting = fifo.head - fifo.tail
        if self._gap_frames:
            count = min(self._gap_frames, len(_NO_SAMPLES) // fifo.frame_bytes)
            self._gap_frames -= self._push(_NO_SAMPLES[: count * fifo.frame_bytes])
        elif waiting >= min(least, wanted) or (lost and waiting):
            fifo.tail += self._push(fifo.oldest(wanted))
        elif lost:
            fifo.lost_seen += lost
            self._gap_frames = count = min(lost, wanted)
            self.lost_frames += count
            self.append(records.RECORD_GAP, records.gap(records.GAP_OVERRUN, self.frames, count))
        else:
            return False
        self._store_outputs()
        return True

    def _push(self, frames: memoryview) -> int:
        taken = kernels.pipeline_push(self._state, frames)
        self.frames += taken
        return taken

    def _store_outputs(self) -> None:
        state = self._state
        while True:
            kind = kernels.pipeline_next(state, self._numbers)
            if not kind:
                return
            offset = kernels.pipeline_output_offset(state)
            payload = self._view[offset : offset + kernels.pipeline_output_size(state)]
            if kind == _OUTPUT_EPOCH:
                prefix = self._judges + struct.pack("<H", self.phase)
                self.append(records.RECORD_EPOCH, prefix, payload)
                self.commit()
            else:
                self.append(records.RECORD_STRIP, b"", payload)

    def end(self, reason: int) -> None:
        self._front_end.stop()
        while self.frames < self.planned_frames and self._take(1):
            pass
        kernels.pipeline_finish(self._state)
        self._store_outputs()
        self.append(records.RECORD_END, records.end(reason, self.frames))
        self._log.close()
        self.ending = reason

    def abandon(self) -> None:
        """After a storage error. Store.recover ends the log."""
        self._front_end.stop()
        self._log.close()
