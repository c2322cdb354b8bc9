"""Files that a release wrote, and that every later release must open. None is ever changed."""

import zipfile
from pathlib import Path

FOLDER = Path(__file__).parent
EXAM = "e1" * 16


def read(name):
    return (FOLDER / name).read_bytes()


def members(name):
    with zipfile.ZipFile(FOLDER / name) as packed:
        return {member: packed.read(member) for member in packed.namelist()}


def unpack(name, folder):
    folder.mkdir(parents=True)
    for member, data in members(name).items():
        (folder / member).write_bytes(data)
        (folder / member).chmod(0o600)
    return folder
