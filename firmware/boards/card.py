"""littlefs on a memory card. The sizes here are part of the stored format."""

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

BLOCK_BYTES = 32768
# littlefs finds free blocks by visiting those in use, and a larger volume would take too long.
MOST_BLOCKS = 16384
_SECTOR_BYTES = 512
_SECTORS_PER_BLOCK = BLOCK_BYTES // _SECTOR_BYTES
_SIZES = {"readsize": _SECTOR_BYTES, "progsize": _SECTOR_BYTES, "lookahead": MOST_BLOCKS // 8}
# Partition tables and the common file systems all begin within this many sectors.
_BLANK_SECTORS = 256
_IOCTL_INIT = 1
_IOCTL_BLOCK_COUNT = 4
_IOCTL_BLOCK_SIZE = 5


class Card:
    """The extended block device that littlefs needs, over one that knows only sectors."""

    def __init__(self, sectors: "Any", on_progress: "Callable[[], None]") -> None:  # noqa: ANN401
        """Raises OSError if no card answers."""
        if sectors.ioctl(_IOCTL_INIT, 0):
            raise OSError("no card")
        self._sectors = sectors
        self._on_progress = on_progress
        self.blocks: int = min(
            sectors.ioctl(_IOCTL_BLOCK_COUNT, 0) // _SECTORS_PER_BLOCK, MOST_BLOCKS
        )

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        return self._sectors.readblocks(self._sector(block, offset), buffer) or 0

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        return self._sectors.writeblocks(self._sector(block, offset), buffer) or 0

    def _sector(self, block: int, offset: int) -> int:
        self._on_progress()
        return block * _SECTORS_PER_BLOCK + offset // _SECTOR_BYTES

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _IOCTL_BLOCK_COUNT:
            return self.blocks
        return BLOCK_BYTES if operation == _IOCTL_BLOCK_SIZE else 0

    def mount(self) -> "vfs.VfsLfs2":
        return vfs.VfsLfs2(self, mtime=False, **_SIZES)  # type: ignore[abstract, arg-type]

    def format_if_blank(self) -> bool:
        """Only `mapcart flash --format-card` calls this. A card that holds anything is left."""
        sector = bytearray(_SECTOR_BYTES)
        for number in range(_BLANK_SECTORS):
            if self._sectors.readblocks(number, sector):
                raise OSError("the card cannot be read")
            if max(sector) != 0 and min(sector) != 0xFF:
                return False
        vfs.VfsLfs2.mkfs(self, **_SIZES)  # type: ignore[arg-type]
        return True
