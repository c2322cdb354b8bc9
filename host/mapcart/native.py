"""The C kernels, through cffi. In a checkout they are rebuilt whenever their source changes."""

import importlib.util
from pathlib import Path
from typing import Any

from mapcart.build import extension

_PACKAGE = Path(__file__).parent


def _locate() -> Path:
    installed = _PACKAGE / extension.file_name()
    if installed.exists():
        return installed
    checkout = _PACKAGE.parents[1]
    folder = checkout / "build" / "cffi" / extension.fingerprint(checkout / "native")
    built = folder / extension.file_name()
    return built if built.exists() else extension.build(checkout / "native", folder)


def _load() -> tuple[Any, Any]:
    spec = importlib.util.spec_from_file_location(extension.MODULE, _locate())
    if spec is None:
        raise ImportError("the C kernels are not built")
    module = importlib.util.module_from_spec(spec)
    return module.ffi, module.lib


ffi, lib = _load()
