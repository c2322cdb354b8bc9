"""The decision numbers in use and the set before them.

Each set is a file named by its digest. One small file names the two, so that replacing it is
the whole switch. No memory is set aside for the set in use: it is read again for each epoch.
"""

import struct
from hashlib import sha256

import kernels
from protocol import REPLY_MALFORMED, REPLY_NOT_FOUND, REPLY_NUMBERS, Refusal
from store import STAGED, hex_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from store import Store

MAX_BYTES = 32768
NONE = bytes(32)
_CHOICE = "numbers"
_SUFFIX = ".numbers"
_ERROR_VERSION = -4


def _name(digest: bytes) -> str:
    return hex_of(digest[:16]) + _SUFFIX


class Numbers:
    """`scratch` is the pipeline's state, so only `fetch` may be called during an exam."""

    def __init__(self, store: "Store", scratch: bytearray) -> None:
        self._store = store
        self._buffer = memoryview(scratch)[len(scratch) - MAX_BYTES :]
        self._scratch = scratch
        self._file: Any = None
        self._found = bytearray(4)
        self._restore()

    def _restore(self) -> None:
        choice = self._store.get(_CHOICE)
        self.digest = self.previous = NONE
        self._size = 0
        self._crc = bytearray(4)
        self.fault = ""
        if choice:
            self.previous = choice[32:64] if len(choice) >= 64 else NONE
            try:
                data = self._read(_name(choice[:32]), choice[:32])
                kernels.crc32_part(self._crc, data, 0, len(data))
                self.digest, self._size = choice[:32], len(data)
            except (Refusal, OSError):
                self.fault = "the stored decision numbers are unusable: epochs are not screened"

    def fetch(self, offset: int) -> "bytes | memoryview":
        """Reads the set in use to an offset in `scratch`, which is the same until `release`.

        Returns nothing if there is no set, or if it is no longer as it was when it was checked.
        """
        if not self._size:
            return b""
        try:
            if self._file is None:
                self._room = memoryview(self._scratch)[offset : offset + self._size]
                self._file = self._store.files.open(_name(self.digest), "rb")
            self._file.seek(0)
            if self._file.readinto(self._room) == self._size and self._is_intact():
                return self._room
        except OSError:
            pass
        self.release()
        self.fault = "the decision numbers read back wrongly, so epochs went unscreened: load them"
        return b""

    def _is_intact(self) -> bool:
        struct.pack_into("<I", self._found, 0, 0)
        kernels.crc32_part(self._found, self._room, 0, self._size)
        return self._found == self._crc

    def release(self) -> None:
        """The file stays open through an exam, since opening it allocates."""
        file, self._file = self._file, None
        if file:
            file.close()

    def _read(self, name: str, digest: bytes) -> memoryview:
        size = self._store.size(name)
        if size < 0:
            raise Refusal(REPLY_NOT_FOUND, "the cart does not hold those decision numbers")
        if not 32 < size <= MAX_BYTES:
            raise Refusal(REPLY_NUMBERS, "the decision numbers have an impossible size")
        data = self._buffer[:size]
        with self._store.files.open(name, "rb") as file:
            file.readinto(data)
        if bytes(data[size - 32 :]) != digest or sha256(data[: size - 32]).digest() != digest:
            raise Refusal(REPLY_NUMBERS, "the decision numbers do not match their digest")
        code = kernels.numbers_check(data, self._scratch)
        if code == _ERROR_VERSION:
            raise Refusal(REPLY_NUMBERS, "the decision numbers are too new for this firmware")
        if code:
            raise Refusal(REPLY_NUMBERS, "the decision numbers fail their self-check")
        return data

    def part(self, digest: bytes, offset: int) -> bytes:
        if digest == NONE or digest not in (self.digest, self.previous):
            raise Refusal(REPLY_NOT_FOUND, "the cart does not hold those decision numbers")
        with self._store.files.open(_name(digest), "rb") as file:
            file.seek(min(offset, file.seek(0, 2)))
            return bytes(file.read(1024))

    def forget(self, digest: bytes) -> None:
        """Drops the previous set, if it is that one. The next switch removes its file."""
        if self.digest != NONE and digest == self.previous != NONE:
            self._store.put(_CHOICE, self.digest + NONE)
            self.previous = NONE

    def stage(self, offset: int, data: bytes) -> None:
        if offset + len(data) > MAX_BYTES:
            raise Refusal(REPLY_NUMBERS, "the decision numbers are larger than 32768 bytes")
        size = self._store.size(STAGED) if offset else 0
        if offset == size:
            with self._store.files.open(STAGED, "ab" if offset else "wb") as file:
                file.write(data)
        elif offset + len(data) != size:
            raise Refusal(REPLY_MALFORMED, "a part of the decision numbers is missing")

    def switch(self, digest: bytes, staged: bool) -> None:
        """Checks the staged or the previous set, and only then makes it the one in use."""
        if digest == self.digest != NONE and not self.fault:
            return
        files = self._store.files
        previous = self.previous if self.digest in (NONE, digest) else self.digest
        try:
            self._read(STAGED if staged else _name(digest), digest)
            if staged:
                files.rename(STAGED, _name(digest))
            self._store.put(_CHOICE, digest + (NONE if previous == digest else previous))
        finally:
            self._restore()
        keep = (_name(digest), _name(previous))
        for name in [entry[0] for entry in files.ilistdir("/") if entry[0].endswith(_SUFFIX)]:
            if name not in keep:
                files.remove(name)
