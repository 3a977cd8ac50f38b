"""Running the program once, against its deadline and limits."""

import contextlib
import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from participant_sandbox.runner import process_tree
from protos.v1 import sandbox_pb2
from protos.v1.sandbox_pb2 import CallLimits

WATCH_EVERY_S = 0.05
READ_BYTES = 2**16
LOWEST_PRIORITY = 19
# How Python, C++, Java and Julia say that an allocation failed.
MEMORY_WORDS = ("MemoryError", "std::bad_alloc")

Ending = tuple[sandbox_pb2.Verdict.ValueType, str]


@dataclass(frozen=True)
class Execution:
    verdict: sandbox_pb2.Verdict.ValueType
    detail: str
    seconds: float
    log: str


class CappedLog:
    """Keeps the start and the end of the output: where it began, and its traceback."""

    def __init__(self, limit_bytes: int) -> None:
        self._half = max(limit_bytes // 2, 1)
        self._kept = bytearray()
        self._dropped = 0

    def add(self, data: bytes) -> None:
        self._kept += data
        if (extra := len(self._kept) - 2 * self._half) > 0:
            del self._kept[self._half : self._half + extra]
            self._dropped += extra

    def text(self) -> str:
        gap = f"\n[{self._dropped:,} bytes left out]\n".encode() if self._dropped else b""
        return (self._kept[: self._half] + gap + self._kept[self._half :]).decode(errors="replace")


def execute(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str],
    limit_s: float,
    limits: CallLimits,
    is_wanted: Callable[[], bool],
) -> Execution:
    # A shell sets the limits, because no Python may run between fork and exec beside gRPC's
    # threads. The command is only ever its arguments.
    wrapper = f'ulimit -c 0; ulimit -f {limits.disk_mb * 2048}; exec "$@"'
    if process_tree.is_contained():
        # Short of memory, the kernel must pick the program rather than the runner.
        wrapper = f"echo 1000 2>/dev/null >/proc/self/oom_score_adj; {wrapper}"
    kills_before = process_tree.memory_kills()
    log, began = CappedLog(limits.log_bytes), time.monotonic()
    with subprocess.Popen(
        ["/bin/sh", "-c", wrapper, "sh", *command],
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        process_group=0,
    ) as program:
        assert program.stdout
        output = program.stdout.fileno()
        if process_tree.is_contained():
            # This ranks it only within the container, so that the runner keeps time however busy it is.
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PGRP, program.pid, LOWEST_PRIORITY)
        try:
            stopped = _watch(program, output, log, began + limit_s, limits, is_wanted)
        finally:
            seconds = time.monotonic() - began
            process_tree.kill_group(program.pid)
            program.kill()
            program.wait()
            process_tree.kill_descendants()
        while select.select([output], [], [], 0)[0] and (data := os.read(output, READ_BYTES)):
            log.add(data)
    if program.returncode and process_tree.memory_kills() > kills_before:
        stopped = _out_of_memory(limits)
    text = log.text()
    return Execution(*(stopped or _judge_exit(program.returncode, text)), seconds, text)


def _watch(
    program: "subprocess.Popen[bytes]",
    output: int,
    log: CappedLog,
    deadline: float,
    limits: CallLimits,
    is_wanted: Callable[[], bool],
) -> Ending | None:
    """None if the program ended by itself."""
    next_look, watched = time.monotonic() + WATCH_EVERY_S, [output]
    while program.poll() is None:
        now = time.monotonic()
        if now >= deadline:
            return sandbox_pb2.VERDICT_TIMEOUT, "was stopped at its time limit"
        if now >= next_look:
            if not is_wanted():
                return sandbox_pb2.VERDICT_SANDBOX_FAULT, "the caller went away"
            if breach := _breach(limits):
                return breach
            next_look = time.monotonic() + WATCH_EVERY_S
        # Once its output has closed the program is usually about to exit, so look often.
        wait_s = min(next_look, deadline) - now if watched else 0.001
        if select.select(watched, [], [], wait_s)[0]:
            data = os.read(output, READ_BYTES)
            log.add(data)
            watched = watched if data else []
    return None


def _breach(limits: CallLimits) -> Ending | None:
    processes = process_tree.descendants()
    if len(processes) > limits.processes:
        return sandbox_pb2.VERDICT_CRASHED, f"was stopped for starting over {limits.processes} processes"
    if process_tree.uses_more_memory(processes, limits.memory_mb << 20):
        return _out_of_memory(limits)
    return None


def _out_of_memory(limits: CallLimits) -> Ending:
    return sandbox_pb2.VERDICT_OUT_OF_MEMORY, f"was stopped for using over {limits.memory_mb} MB"


def _judge_exit(code: int, log: str) -> Ending:
    if code == 0:
        return sandbox_pb2.VERDICT_OK, ""
    if any(word in log[-500:] for word in MEMORY_WORDS):
        return sandbox_pb2.VERDICT_OUT_OF_MEMORY, "could not allocate memory"
    if code < 0:
        return sandbox_pb2.VERDICT_CRASHED, f"was ended by a signal: {signal.strsignal(-code)}"
    return sandbox_pb2.VERDICT_CRASHED, f"exited with status {code}"
