"""A runner as a plain child process: quick, and no isolation."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import psutil

from participant_sandbox.folder import remove
from participant_sandbox.launchers.launcher import Limits, Program, Runner
from protos.children import LocalServer
from protos.transport import connect


class ProcessRunner(Runner):
    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="gridarena-"))
        self._server = LocalServer(
            "participant_sandbox.runner", self._folder, "--folder", str(self._folder), "--remove-folder"
        )
        self.channel = connect(self._server.address)

    def stop(self) -> None:
        self.channel.close()
        if self._server.stop() != 0:
            _kill_session(self._server.pid)
        remove(self._folder)


class ProcessLauncher:
    warning: str | None = (
        "The process sandbox is no isolation: programs run as you, with your files and network. "
        "For programs that you do not trust, use --sandbox docker."
    )

    def start(self, program: Program, limits: Limits, is_wanted: Callable[[], bool]) -> ProcessRunner:
        return ProcessRunner()

    def close(self) -> None:
        """Each runner cleans up after itself."""


def _kill_session(leader: int) -> None:
    """A runner that died could not stop its program."""
    for process in psutil.process_iter():
        with contextlib.suppress(OSError, psutil.Error):
            if os.getsid(process.pid) == leader:
                process.kill()
