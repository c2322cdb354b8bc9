"""Runs compilers and other build tools."""

import subprocess
from pathlib import Path

from mapcart.errors import MapcartError


class BuildError(MapcartError):
    """A build tool is missing or has failed."""


def run(purpose: str, *command: str | Path, folder: Path | None = None) -> str:
    """Returns the tool's output. `purpose` completes "cannot ..." in an error."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except FileNotFoundError:
        raise BuildError(f"cannot {purpose}: {command[0]} is not installed") from None
    if done.returncode:
        lines = done.stdout.strip().splitlines() or [f"exit status {done.returncode}"]
        cause = next((line for line in lines if "error:" in line.lower()), lines[-1])
        error = BuildError(f"cannot {purpose}: {cause.strip()}")
        error.add_note(done.stdout)
        raise error
    return done.stdout
