import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("MAPCART_DATA", ROOT.parent / "shared" / "data")).resolve()


def missing(reason):
    """Skips a test that lacks data or a system package. In CI that is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
