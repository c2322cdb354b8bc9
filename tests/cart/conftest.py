import pytest

from mapcart.archive import Archive
from tests.cart.rig import Rig


@pytest.fixture
def rig():
    return Rig()


@pytest.fixture
def archive(tmp_path):
    with Archive(tmp_path / "archive") as opened:
        yield opened
