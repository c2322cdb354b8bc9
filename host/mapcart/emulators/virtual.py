"""`virtual:DIR`: the firmware on MicroPython's unix port, or on CPython where there is none."""

import functools
import os
import subprocess
import sys
from pathlib import Path
from typing import IO

import mapcart
from mapcart import locks
from mapcart.build import bundle, runtime, tree
from mapcart.emulators import ports
from mapcart.emulators.base import Emulator
from mapcart.errors import MapcartError
from mapcart.link.session import Port, open_serial

HEAP = "1536K"
IMAGE = "storage.img"
FILES = "storage"


class VirtualCart(Emulator):
    # The pty's device name, while the cart runs on MicroPython.
    device: str | None = None
    _host_end: int | None = None
    _pipes: Port | None = None

    @functools.cached_property
    def _micropython(self) -> tuple[list[str], Path] | None:
        return runtime.micropython()

    def _micropython_command(self, code: str, *words: str) -> tuple[list[str], dict[str, str]]:
        if self._micropython is None:
            raise MapcartError(f"the cart in {self.folder} needs MicroPython, and there is none")
        command, modules = self._micropython
        search = f"{modules}:{tree.folder('firmware')}"
        return [*command, "-X", f"heapsize={HEAP}", code, *words], {"MICROPYPATH": search}

    def make_storage(self) -> str:
        if (self.folder / IMAGE).exists() or any((self.folder / FILES).glob("*")):
            raise MapcartError(f"{self.folder} holds a cart's storage, but its cart.json is gone")
        if self._micropython is None:
            (self.folder / FILES).mkdir(mode=0o700, exist_ok=True)
            return FILES
        draft = self.folder / f"{IMAGE}.new"
        with open(draft, "wb", opener=locks.private) as image:
            image.truncate(self.identity["capacity_bytes"])
        command, env = self._micropython_command(_entry(), "format", str(draft))
        done = subprocess.run(command, env={**os.environ, **env}, capture_output=True, timeout=60)
        if done.returncode:
            cause = (done.stdout + done.stderr).decode(errors="replace").strip().split("\n")[-1]
            raise MapcartError(f"cannot make a cart's storage in {self.folder}: {cause}")
        draft.replace(self.folder / IMAGE)
        return IMAGE

    def launch(self, lock: IO[bytes], console: IO[bytes]) -> Port:
        storage = self.identity["storage"]
        words = [str(self.folder / storage), str(self.electrodes), self.identity["id"]]
        build = bundle.digest()
        if storage == FILES:
            self.notice = "this virtual cart runs its firmware on CPython, not on MicroPython"
            size = str(self.identity["capacity_bytes"])
            command = [sys.executable, "-P", "-m", "mapcart.emulators.on_cpython", *words]
            search = [str(Path(mapcart.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
            env = {"PYTHONPATH": os.pathsep.join(filter(None, search))}
            self.process = ports.spawn([*command, build, size], subprocess.PIPE, lock, console, env)
            self._pipes = ports.PipePort(self.process)
            return self._pipes
        command, env = self._micropython_command(_entry(), "run", *words, build)
        # While the host's end stays open here, the port can be closed and opened again.
        cart_end, self._host_end, self.device = ports.open_pty()
        try:
            port = open_serial(self.device)
            self.process = ports.spawn(command, cart_end, lock, console, env)
        finally:
            os.close(cart_end)
        return port

    def unplug(self) -> None:
        if self._pipes:
            self._pipes.close()
        if self._host_end is not None:
            os.close(self._host_end)
            self._host_end = None


def _entry() -> str:
    return str(tree.folder("firmware") / "virtual_main.py")
