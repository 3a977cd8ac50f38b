"""Every process that the program started, however it detached itself."""

import contextlib
import os
import signal
import time
from collections import defaultdict
from pathlib import Path

import psutil

from protos.portable import prctl

PR_SET_DUMPABLE, PR_SET_CHILD_SUBREAPER = 4, 36
KILL_PATIENCE_S = 5.0
SPARING_PATIENCE_S = 1.0
# Versions 2 and 1 of control groups.
MEMORY_EVENT_FILES = (Path("/sys/fs/cgroup/memory.events"), Path("/sys/fs/cgroup/memory/memory.oom_control"))

# Processes that descend from another, and so never will from this one. An inode in /proc tells a reused pid apart.
_strangers: set[tuple[int, int]] = set()


def is_contained() -> bool:
    """As a container's first process, the runner shares it with nothing but the program."""
    return os.getpid() == 1


def guard_runner() -> None:
    """The program runs as the same user, but may not signal, trace or read a container's first process."""
    # The kernel drops every signal from inside that this process has no handler for, even SIGKILL.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    prctl(PR_SET_DUMPABLE, 0)


def memory_kills() -> int:
    """How many of this container's processes the kernel has killed for want of memory."""
    for path in MEMORY_EVENT_FILES if is_contained() else ():
        with contextlib.suppress(OSError, KeyError):
            return int(dict(map(str.split, path.read_text().splitlines()))["oom_kill"])
    return 0


def adopt_orphans() -> bool:
    """Make orphans our children rather than init's, so that none can hide. Only Linux can."""
    return is_contained() or prctl(PR_SET_CHILD_SUBREAPER, 1)


def is_child(pid: int) -> bool:
    """Dead or alive."""
    try:
        os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def strays(spared: int) -> list[int]:
    """Empty only if the program has left no process but `spared`.

    No chain of forks can outrun the look: each begins at a child of ours, which stays in sight until we reap it.
    """
    pids = [pid for pid in psutil.pids() if pid not in (os.getpid(), spared)]
    return pids if is_contained() else list(filter(is_child, pids))


def stop_all(pid: int) -> None:
    """Stops this process and, in a container, any other at the same stroke."""
    with contextlib.suppress(ProcessLookupError):
        os.kill(-1 if is_contained() else pid, signal.SIGSTOP)


def descendants() -> list[psutil.Process]:
    """This runs many times in each call, so on Linux it does not read again about processes that are not ours."""
    if not os.path.isdir("/proc/self/task"):
        return psutil.Process().children(recursive=True)
    inodes = {int(entry.name): entry.inode() for entry in os.scandir("/proc") if entry.name.isdecimal()}
    _strangers.intersection_update(inodes.items())
    known, children = [0, *(pid for pid, _ in _strangers)], defaultdict(list)
    for pid in inodes.keys() - {os.getpid(), *known}:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(pid)
            children[process.ppid()].append(process)
    _strangers.update((process.pid, inodes[process.pid]) for process in _offspring(known, children))
    return _offspring([os.getpid()], children)


def _offspring(pids: list[int], children: dict[int, list[psutil.Process]]) -> list[psutil.Process]:
    found = [child for pid in pids for child in children.pop(pid, ())]
    for process in found:
        found += children.pop(process.pid, ())
    return found


def uses_more_memory(processes: list[psutil.Process], limit_bytes: int, template: int | None = None) -> bool:
    """Resident sizes are cheap but count shared pages twice, so a breach is confirmed exactly."""
    resident = exact = libraries = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            memory = process.memory_info()
            resident, libraries = resident + memory.rss, libraries + getattr(memory, "shared", 0)
    if template:
        with contextlib.suppress(psutil.Error):
            # A fork's size leaves out the pages of libraries that a cold start would have read.
            resident += max((origin := psutil.Process(template)).memory_info().shared - libraries, 0)
            processes = [*processes, origin] if len(processes) > 1 else processes
    if resident <= limit_bytes or len(processes) == 1:
        return resident > limit_bytes
    for process in processes:
        with contextlib.suppress(psutil.Error):
            shares = process.memory_full_info()
            exact += getattr(shares, "pss", shares.uss)
    return exact > limit_bytes


def kill_group(leader: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def kill_descendants(spared: int | None = None) -> None:
    """`spared` goes too, if the rest cannot be caught one by one."""
    if spared and _kill_strays(spared):
        return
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


def _kill_strays(spared: int) -> bool:
    deadline = time.monotonic() + SPARING_PATIENCE_S
    stop_all(spared)
    while pids := strays(spared):
        if time.monotonic() > deadline:
            return False
        for pid in pids:
            with contextlib.suppress(OSError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, os.WNOHANG)
        time.sleep(0.002)
    return True


def _has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True
