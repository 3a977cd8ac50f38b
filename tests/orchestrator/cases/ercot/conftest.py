import pytest

from tests.needs import ROOT


@pytest.fixture(scope="session")
def three_buses():
    return ROOT / "examples" / "ercot" / "three_buses.dat"


@pytest.fixture
def edited(three_buses, tmp_path):
    """A copy of the example, with each (old, new) pair of texts replaced."""

    def edit(*changes):
        text = three_buses.read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "case.dat").write_text(text)
        return tmp_path / "case.dat"

    return edit
