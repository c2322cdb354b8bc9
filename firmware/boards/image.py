"""littlefs on an image file, for emulated carts."""

import vfs

BLOCK_BYTES = 8192
_EIO = -5
_IOCTL_BLOCK_COUNT = 4
_IOCTL_BLOCK_SIZE = 5


class Image:
    """MicroPython's extended block device. Like a memory card, it needs no erasing."""

    def __init__(self, path: str) -> None:
        self._file = open(path, "r+b")  # noqa: SIM115
        self.size: int = self._file.seek(0, 2)

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        self._file.seek(block * BLOCK_BYTES + offset)
        return 0 if self._file.readinto(buffer) == len(buffer) else _EIO

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> int:
        try:
            self._file.seek(block * BLOCK_BYTES + offset)
            return 0 if self._file.write(buffer) == len(buffer) else _EIO
        except OSError:
            return _EIO

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _IOCTL_BLOCK_COUNT:
            return self.size // BLOCK_BYTES
        return BLOCK_BYTES if operation == _IOCTL_BLOCK_SIZE else 0


def mount(image: Image) -> "vfs.VfsLfs2":
    return vfs.VfsLfs2(image, readsize=64, progsize=512, lookahead=1024, mtime=False)  # type: ignore[abstract, arg-type]


def make_file_system(path: str) -> None:
    """Only the host calls this, on the blank image of a new emulated cart."""
    vfs.VfsLfs2.mkfs(Image(path), readsize=64, progsize=512, lookahead=1024)  # type: ignore[arg-type]
