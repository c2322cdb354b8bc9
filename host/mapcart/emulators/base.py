"""What every emulated cart has: a folder, an identity, electrodes and a process."""

import abc
import json
import os
import subprocess
import uuid
from pathlib import Path
from typing import IO, Any

import construct as c

from mapcart import leads, locks
from mapcart.acquisition import Acquisition
from mapcart.errors import MapcartError
from mapcart.link.layouts import printable
from mapcart.link.session import Port

FOLDER_VERSION = 1
# Holds two 166-minute exams of 26 leads, even if nothing in them can be packed.
CAPACITY_BYTES = 256 << 20
_SWITCH_OFF_S = 2
_OPTION_MAINS_60 = 1

_ELECTRODES = c.Struct(
    c.Const(b"MCE1"),
    "leads" / c.Int32ul,
    "unplaced" / c.Int32ul,
    "options" / c.Int32ul,
    "frames" / c.Int32ul,
    "simulated" / c.Flag,
    "real_time" / c.Flag,
)


def electrode_header(acquisition: Acquisition, simulated: bool, real_time: bool) -> bytes:
    header = {
        "leads": leads.mask_of(acquisition.leads),
        "unplaced": leads.mask_of(acquisition.unplaced),
        "options": _OPTION_MAINS_60 if acquisition.mains_hz == 60 else 0,
        "frames": len(acquisition.counts),
        "simulated": simulated,
        "real_time": real_time,
    }
    return bytes(_ELECTRODES.build(header))


class Emulator(abc.ABC):
    """A subclass makes the storage and launches the process."""

    def __init__(self, folder: Path, capacity_bytes: int = CAPACITY_BYTES) -> None:
        """`capacity_bytes` applies only if the cart is new."""
        self.folder = folder.absolute()
        self.electrodes = self.folder / "electrodes"
        self.console = self.folder / "console.log"
        self.unplaced: dict[str, str] = {}
        # Something that the user should be told about how this cart runs.
        self.notice: str | None = None
        self.process: subprocess.Popen[bytes] | None = None
        self.identity: dict[str, Any] = {"capacity_bytes": capacity_bytes}
        self._lock: IO[bytes] | None = None

    @abc.abstractmethod
    def make_storage(self) -> str:
        """Makes a new cart's empty storage, and returns its name in the folder."""

    @abc.abstractmethod
    def launch(self, lock: IO[bytes], console: IO[bytes]) -> Port:
        """Sets `process`, which should inherit the lock, and returns its serial port."""

    def start(self) -> Port:
        path = self.folder / "cart.json"
        if self.folder.exists() and not self.folder.is_dir():
            raise MapcartError(f"{self.folder} is not a folder, so it cannot hold a cart")
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._lock = locks.acquire(self.folder / "lock", f"the cart in {self.folder}", wait_s=3)
        if path.exists():
            self.identity = _read_identity(path)
        else:
            storage = self.make_storage()
            self._save(version=FOLDER_VERSION, id=uuid.uuid4().hex, storage=storage, ready=False)
        self.electrodes.unlink(missing_ok=True)
        with open(self.console, "wb") as console:
            return self.launch(self._lock, console)

    def _save(self, **changes: object) -> None:
        self.identity.update(changes)
        draft = self.folder / "cart.json.new"
        with open(draft, "w", encoding="utf-8") as file:
            json.dump(self.identity, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.folder / "cart.json")

    def is_new(self) -> bool:
        """True until the cart has been given its first decision numbers."""
        return not self.identity["ready"]

    def mark_ready(self) -> None:
        self._save(ready=True)

    def connect(
        self, acquisition: Acquisition, simulated: bool = False, real_time: bool = False
    ) -> None:
        """Puts a signal on the electrodes. Each exam from now on plays it from its start."""
        self.electrodes.unlink(missing_ok=True)
        with open(self.electrodes, "wb", opener=locks.private) as file:
            file.write(electrode_header(acquisition, simulated, real_time))
            acquisition.counts.astype("<i2", copy=False).tofile(file)
        self.unplaced = dict(acquisition.unplaced)

    def last_words(self) -> str:
        """The console's last line, for an error message."""
        lines = self.console.read_bytes().strip().splitlines() if self.console.exists() else []
        return f"its console says {printable(lines[-1])}" if lines else ""

    def cut_power(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()

    def unplug(self) -> None:  # noqa: B027
        """Tells the process that the host has gone, so that it ends once it is idle."""

    def close(self) -> None:
        """Switches the cart off. An exam that does not end in a moment suffers a power cut."""
        self.unplug()
        if self.process:
            try:
                self.process.wait(_SWITCH_OFF_S)
            except subprocess.TimeoutExpired:
                self.cut_power()
        if self._lock:
            self.electrodes.unlink(missing_ok=True)
            self._lock.close()
            self._lock = None


def _read_identity(path: Path) -> dict[str, Any]:
    try:
        identity: dict[str, Any] = json.loads(path.read_bytes())
        if identity["version"] > FOLDER_VERSION:
            raise MapcartError(f"{path} was made by a newer mapcart: upgrade this one")
        kinds = {"id": str, "storage": str, "capacity_bytes": int, "ready": bool}
        if all(isinstance(identity[key], kind) for key, kind in kinds.items()):
            identity["id"] = uuid.UUID(identity["id"]).hex
            return identity
    except (ValueError, KeyError, TypeError):
        pass
    raise MapcartError(f"{path} is damaged")
