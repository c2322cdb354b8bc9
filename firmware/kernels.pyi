"""The C kernels (native/bindings). A buffer that is too short or misaligned raises ValueError."""

from array import array
from typing import TypeAlias

_Writable: TypeAlias = bytearray | memoryview | array[int]
_Readable: TypeAlias = bytes | _Writable

def crc32(data: _Readable, crc: int, /) -> int:
    """CRC-32 as in zlib. `crc` is 0, or the result for the bytes that came before."""

def pipeline_size(leads: int, /) -> int:
    """Bytes of state for the leads in a mask."""

def pipeline_init(state: _Writable, leads: int, unplaced: int, options: int, /) -> None:
    """Starts a pipeline in `state`, which is aligned to 8 bytes."""

def pipeline_push(state: _Writable, frames: _Readable, /) -> int:
    """Takes whole int16 frames and returns how many: fewer than all when an output is due."""

def pipeline_finish(state: _Writable, /) -> None:
    """Makes the last partial strip and epoch fall due."""

def pipeline_next(state: _Writable, numbers: _Readable, /) -> int:
    """Makes the next output and returns its kind, or 0. `numbers` is checked, or empty."""

def pipeline_output_offset(state: _Readable, /) -> int:
    """Where the output starts in `state`. It lasts until the next push or next."""

def pipeline_output_size(state: _Readable, /) -> int:
    """The output's size in bytes."""

def numbers_scratch_size() -> int:
    """Bytes of scratch that `numbers_check` needs."""

def numbers_check(numbers: _Readable, scratch: _Writable, /) -> int:
    """0 for decision numbers that are fit to use, or a negative error code."""
