import pytest

from mapcart.simulation.subject import Subject


@pytest.fixture(scope="package", autouse=True)
def subject_cache(tmp_path_factory):
    """The tests solve their own subjects, and leave the user's cache alone."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MAPCART_CACHE", str(folder))
        yield folder


@pytest.fixture(scope="package")
def subject(subject_cache):
    return Subject(2000)
