"""Every process that the program started, however it detached itself."""

import contextlib
import ctypes
import os
import signal
import sys
import time
from pathlib import Path

import psutil

PR_SET_DUMPABLE, PR_SET_CHILD_SUBREAPER = 4, 36
KILL_PATIENCE_S = 5.0
# Versions 2 and 1 of control groups.
MEMORY_EVENT_FILES = (Path("/sys/fs/cgroup/memory.events"), Path("/sys/fs/cgroup/memory/memory.oom_control"))


def is_contained() -> bool:
    """As a container's first process, the runner shares it with nothing but the program."""
    return os.getpid() == 1


def guard_runner() -> None:
    """The program runs as the same user, but may not signal, trace or read a container's first process."""
    # The kernel drops every signal from inside that this process has no handler for, even SIGKILL.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    ctypes.CDLL(None).prctl(PR_SET_DUMPABLE, 0, 0, 0, 0)


def memory_kills() -> int:
    """How many of this container's processes the kernel has killed for want of memory."""
    for path in MEMORY_EVENT_FILES if is_contained() else ():
        with contextlib.suppress(OSError, KeyError):
            return int(dict(map(str.split, path.read_text().splitlines()))["oom_kill"])
    return 0


def adopt_orphans() -> None:
    """Make orphans our children rather than init's, so that none can hide."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def descendants() -> list[psutil.Process]:
    return psutil.Process().children(recursive=True)


def uses_more_memory(processes: list[psutil.Process], limit_bytes: int) -> bool:
    """Resident sizes are cheap but count shared pages twice, so a breach is confirmed exactly."""
    resident = exact = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            resident += process.memory_info().rss
    if resident <= limit_bytes or len(processes) == 1:
        return resident > limit_bytes
    for process in processes:
        with contextlib.suppress(psutil.Error):
            memory = process.memory_full_info()
            exact += getattr(memory, "pss", memory.uss)
    return exact > limit_bytes


def kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def kill_descendants() -> None:
    deadline = time.monotonic() + KILL_PATIENCE_S
    while _has_children() and time.monotonic() < deadline:
        if is_contained():
            # All the others at one stroke, which no chain of forks can outrun.
            with contextlib.suppress(ProcessLookupError):
                os.kill(-1, signal.SIGKILL)
        else:
            for process in descendants():
                with contextlib.suppress(psutil.Error):
                    process.kill()
        time.sleep(0.002)


def _has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True
