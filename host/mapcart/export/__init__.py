"""Writes an archived exam in the field's file formats (docs/export.md)."""

import os
import re
import tempfile
from importlib import import_module
from pathlib import Path

from mapcart.archive import Archive, Exam
from mapcart.errors import MapcartError
from mapcart.export.content import gather

# Each format's suffix. Its module's `write(content, path)` may put further files beside `path`.
FORMATS = {"wfdb": ".hea", "edf": ".edf", "dicom": ".dcm", "aecg": ".xml", "csv": ".csv"}


def export_exam(
    archive: Archive,
    exam: str,
    format: str,
    out: str | os.PathLike[str],
    *,
    anonymous: bool = False,
) -> list[Path]:
    """Writes `out` and its companions, all or none, and gives their paths with the rhythm first.

    No file is replaced. If `out` is a folder, the files in it are named after the exam.
    """
    if format not in FORMATS:
        raise MapcartError(f"the format must be one of {', '.join(FORMATS)}, not {format!r}")
    summary = archive.find(exam)
    path = _main_path(os.fspath(out), format, "exam" if anonymous else summary.id)
    _refuse_existing([path])
    content = gather(Exam.read(archive, summary.id), archive, anonymous)
    try:
        with tempfile.TemporaryDirectory(prefix=".mapcart-", dir=path.parent) as folder:
            draft = Path(folder) / path.name
            import_module(f"{__name__}.{format}_writer").write(content, draft)
            companions = sorted(set(draft.parent.iterdir()) - {draft})
            _publish([*companions, draft], path.parent)
    except OSError as error:
        raise MapcartError(f"{path} cannot be written: {error.strerror or error}") from error
    return [path, *(path.with_name(companion.name) for companion in companions)]


def _main_path(out: str, format: str, default_name: str) -> Path:
    path = Path(out)
    if path.is_dir() or out.endswith(("/", os.sep)):
        path /= default_name + FORMATS[format]
    if not path.parent.is_dir():
        raise MapcartError(f"the folder {path.parent} does not exist")
    if format != "wfdb":
        return path
    name = re.sub(r"\.(hea|dat)$", "", path.name)
    if not re.fullmatch(r"[A-Za-z0-9_-]+", name):
        raise MapcartError(f"a WFDB record's name has only letters, digits, _ and -, not {name!r}")
    return path.with_name(f"{name}.hea")


def _refuse_existing(paths: list[Path]) -> None:
    for path in paths:
        if os.path.lexists(path):
            raise MapcartError(f"{path} exists already: remove it, or choose another name")


def _publish(drafts: list[Path], folder: Path) -> None:
    _refuse_existing([folder / draft.name for draft in drafts])
    placed = []
    try:
        for draft in drafts:
            draft.chmod(0o600)
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        for draft in drafts:
            target = folder / draft.name
            try:
                os.link(draft, target)
                placed.append(target)
            except OSError:
                # FAT has no links. Claiming the name first still replaces nobody's file.
                target.touch(0o600, exist_ok=False)
                placed.append(target)
                draft.replace(target)
    except BaseException:
        for target in placed:
            target.unlink()
        raise
