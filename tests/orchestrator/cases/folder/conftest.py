import shutil

import pytest

from tests.needs import ROOT


@pytest.fixture
def towns(tmp_path):
    """A copy of the example, with (file, old text, new text) changes. No old text writes the file anew."""

    def copy(*changes):
        folder = shutil.copytree(ROOT / "examples" / "cases" / "three_towns", tmp_path / "towns")
        for name, old, new in changes:
            if old is not None:
                assert old in (folder / name).read_text()
                new = (folder / name).read_text().replace(old, new, 1)
            (folder / name).write_text(new)
        return folder

    return copy
