"""Compiles the kernels as a cffi extension, with the declarations of their own headers."""

import hashlib
import re
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

MODULE = "_kernels"
FLAGS = ["/O2"] if sys.platform == "win32" else ["-std=c99", "-O3", "-g0", "-Wall", "-Wextra"]


def _headers(native: Path) -> list[Path]:
    """The headers that declare a kernel, each after those that it includes."""
    ordered: list[Path] = []

    def visit(header: Path) -> None:
        text = header.read_text(encoding="utf-8")
        if header in ordered or "static inline" in text:
            return
        for name in re.findall(r'#include "(.+)"', text):
            visit(native / name)
        ordered.append(header)

    for header in sorted(native.glob("*.h")):
        visit(header)
    return ordered


def _declarations(header: Path) -> str:
    """A header without the preprocessor lines that cffi cannot read."""
    text = re.sub(r"//.*", "", header.read_text(encoding="utf-8"))
    return re.sub(r"^#(?!define \w+ +-?(0x[0-9A-Fa-f]+|\d+) *$).*", "", text, flags=re.MULTILINE)


def _defined_only(declarations: str, native: Path) -> str:
    """Drops the prototypes that no source defines, with which the extension would not load."""
    sources = "".join(source.read_text(encoding="utf-8") for source in native.glob("*.c"))
    defined = set(re.findall(r"^\w[\w *]*?\b(mc_\w+)\([^;{]*\{", sources, flags=re.MULTILINE))
    return re.sub(
        r"^\w[\w *]*?\b(mc_\w+)\([^;{]*\);",
        lambda prototype: prototype[0] if prototype[1] in defined else "",
        declarations,
        flags=re.MULTILINE,
    )


def fingerprint(native: Path) -> str:
    """Changes whenever the extension needs a new build."""
    digest = hashlib.sha256(repr(FLAGS).encode())
    for source in sorted(native.glob("*.[ch]")):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]


def file_name() -> str:
    return f"{MODULE}{sysconfig.get_config_var('EXT_SUFFIX')}"


def build(native: Path, folder: Path) -> Path:
    """Builds the extension into `folder`. Several processes may do so at once."""
    from cffi import FFI

    headers = _headers(native)
    ffi = FFI()
    ffi.cdef(_defined_only("\n".join(map(_declarations, headers)), native))
    ffi.set_source(
        MODULE,
        "".join(f'#include "{header.name}"\n' for header in headers),
        sources=[str(source) for source in sorted(native.glob("*.c"))],
        include_dirs=[str(native)],
        extra_compile_args=FLAGS,
    )
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as work:
        built = Path(ffi.compile(tmpdir=work))
        return Path(shutil.move(built, folder / file_name()))
