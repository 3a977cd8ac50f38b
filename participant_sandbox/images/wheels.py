"""Gathering wheels on this machine, with its own pip settings, for a build that has no network.

Only wheels are taken, so no package's code runs here.
"""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from participant_sandbox.launchers.launcher import SandboxError

PATIENCE_S = 1800
OLDEST_GLIBC = 5
# Run in an image, it prints what `gather_wheels` needs to know of it.
PLATFORM_PROBE = (
    "import os, sys; print('%d.%d' % sys.version_info[:2], os.uname().machine, os.confstr('CS_GNU_LIBC_VERSION'))"
)


def gather_wheels(packages: Sequence[str], platform: str, folder: Path) -> None:
    python, machine, _, glibc = platform.split()
    newest = int(glibc.split(".")[1])
    tags = [f"manylinux_2_{minor}" for minor in range(newest, OLDEST_GLIBC - 1, -1)] + ["manylinux2014"]
    folder.mkdir()
    (folder / "requirements.txt").write_text("\n".join(packages) + "\n")
    command = [
        *(sys.executable, "-P", "-m", "pip", "download", "--quiet", "--disable-pip-version-check", "--no-input"),
        *("--only-binary=:all:", f"--python-version={python}", "--dest=.", "--requirement=requirements.txt"),
        *(f"--platform={tag}_{machine}" for tag in tags),
    ]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE_S)
    except subprocess.TimeoutExpired:
        raise SandboxError(f"pip did not gather the packages in {PATIENCE_S // 60} minutes; ask for fewer.") from None
    if done.returncode:
        lines = done.stderr.strip().splitlines() or ["it gave no reason"]
        errors = [line for line in lines if "No matching" in line or "Cannot install" in line] or lines
        raise SandboxError(
            f"pip could not gather the packages ({errors[-1].removeprefix('ERROR: ')[:300]}). "
            f"Each needs a wheel for Python {python} on Linux; check its name and version, or name an image."
        )
