"""The manual's code blocks, whose language says what is done with them.

The tests run `sh` and `python` blocks. `bash` blocks take minutes, so benchmarks/manual.py runs those. A `console`
block needs a cluster, a server, outside files or hours; its commands and flags are checked, but it is not run.
"""

import re
import shutil
import subprocess
import sys

from tests.needs import ROOT

PAGES = {path.relative_to(ROOT).as_posix(): path.read_text() for path in sorted(ROOT.glob("docs/**/*.md"))}


def blocks(text, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def page_code(page, language):
    """A page's blocks of one language, as one script."""
    found = blocks(PAGES[page], language)
    assert found
    return "".join(code for _, code in found)


def run_examples(page, languages, folder):
    """In order, in an empty folder that gets a copy of the examples."""
    for part in ("examples", "participant_sandbox/starters"):
        shutil.copytree(ROOT / part, folder / part)
    for language, code in blocks(PAGES[page], languages):
        command = [sys.executable, "-c", code] if language == "python" else [language, "-ec", code]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr
