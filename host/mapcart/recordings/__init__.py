"""Recordings in the field's file formats, and their way into the cart's kernels."""

import os
from importlib import import_module
from pathlib import Path

from mapcart.recordings.front_end import acquire
from mapcart.recordings.recording import RecordError, Recording

__all__ = ["RecordError", "Recording", "acquire", "read_record"]

# For each suffix, the format's name and the module whose `read(path)` gives a Recording.
READERS = {
    ".hea": ("WFDB", "wfdb_reader"),
}
_WFDB_SIGNAL_SUFFIXES = (".dat", ".mat")


def read_record(path: str | os.PathLike[str]) -> Recording:
    """Reads the ECG channels of a local file. A WFDB record may be given without `.hea`."""
    try:
        file = _locate(os.fspath(path))
        _, module = READERS[file.suffix.lower()]
        recording: Recording = import_module(f"{__name__}.{module}").read(file)
    except RecordError as error:
        raise RecordError(f"{path}: {error}") from error
    except OSError as error:
        raise RecordError(f"{path}: {error.strerror or error}") from error
    return recording


def _locate(given: str) -> Path:
    if "://" in given:
        raise RecordError("only local files are read")
    path = Path(given)
    if path.suffix.lower() in READERS and path.is_file():
        return path
    stem = path.with_suffix("") if path.suffix.lower() in _WFDB_SIGNAL_SUFFIXES else path
    if (header := Path(f"{stem}.hea")).is_file():
        return header
    if path.is_dir():
        raise RecordError("this is a folder, not a recording")
    if stem != path and path.exists():
        raise RecordError(f"its header {header.name} is missing")
    if path.exists():
        formats = ", ".join(f"{name} ({suffix})" for suffix, (name, _) in READERS.items())
        raise RecordError(f"not a file of a known format: {formats}")
    raise RecordError("no such recording")
