"""One participant's runner as the orchestrator sees it: replaced when it fails, never trusted."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import grpc

from participant_sandbox.folder import MAX_FILES, is_safe_path
from participant_sandbox.launchers.launcher import Launcher, Limits, Program, Runner
from protos.v1 import sandbox_pb2 as messages
from protos.v1.sandbox_pb2_grpc import SandboxRunnerServiceStub

ATTEMPTS = 3
LOAD_TIMEOUT_S = 120.0
# Beyond the program's own time: for writing its files, killing it and reading its offer.
CALL_MARGIN_S = 15.0
COLLECT_TIMEOUT_S = 60.0


@dataclass(frozen=True)
class Answer:
    response: messages.CallResponse
    # What the call did to the working folder.
    changes: list[messages.FileChunk]


class _BrokenRunnerError(Exception):
    pass


class Sandbox:
    def __init__(
        self,
        launcher: Launcher,
        program: Program,
        limits: Limits,
        saved_files: Callable[[], Iterable[messages.FileChunk]],
    ) -> None:
        """`saved_files` gives the working folder as the last finished call left it."""
        self._launcher, self._program, self._limits = launcher, program, limits
        self._saved_files = saved_files
        self._runner: Runner | None = None
        self._last_step = 0
        self._closed = False
        self._lock = threading.Lock()

    def call(self, brief: Callable[[int], messages.CallRequest]) -> Answer:
        """`brief(n)` is the request for a runner last called at step n; 0 is a new runner."""
        fault = ""
        for _ in range(ATTEMPTS):
            try:
                return self._attempt(brief)
            except (grpc.RpcError, _BrokenRunnerError) as error:
                fault = error.code().name if isinstance(error, grpc.Call) else str(error)
                self._stop_runner()
        detail = f"the sandbox failed {ATTEMPTS} times; the last time with: {fault}"
        return Answer(messages.CallResponse(verdict=messages.VERDICT_SANDBOX_FAULT, detail=detail), [])

    def close(self) -> None:
        """Also ends a call that another thread is making."""
        self._closed = True
        self._stop_runner()

    def _attempt(self, brief: Callable[[int], messages.CallRequest]) -> Answer:
        stub, limits = self._ready_stub(), self._limits
        request = brief(self._last_step)
        request.command.extend(self._program.command)
        request.limits.memory_mb, request.limits.disk_mb = limits.memory_mb, limits.disk_mb
        request.limits.processes, request.limits.log_bytes = limits.processes, limits.log_kb << 10
        response = stub.Call(request, timeout=request.resource_data.time_limit_s + CALL_MARGIN_S)
        if response.verdict == messages.VERDICT_SANDBOX_FAULT:
            raise _BrokenRunnerError(response.detail[:200])
        if response.verdict not in messages.Verdict.values() or not response.verdict:
            raise _BrokenRunnerError("it gave no verdict")
        response.detail, response.log = response.detail[:500], response.log[: (limits.log_kb + 1) << 10]
        changes = self._collect(stub)
        self._last_step = request.step
        return Answer(response, changes)

    def _ready_stub(self) -> SandboxRunnerServiceStub:
        with self._lock:
            if self._closed:
                raise _BrokenRunnerError("it was closed")
            is_new = self._runner is None
            self._runner = self._runner or self._launcher.start(self._program, self._limits)
            stub = SandboxRunnerServiceStub(self._runner.channel)
        if is_new:
            self._last_step = 0
            files = (messages.LoadRequest(chunk=chunk) for chunk in self._saved_files())
            stub.Load(files, timeout=LOAD_TIMEOUT_S, wait_for_ready=True)
        return stub

    def _collect(self, stub: SandboxRunnerServiceStub) -> list[messages.FileChunk]:
        disk_mb, chunks, size = self._limits.disk_mb, [], 0
        for piece in stub.Collect(messages.CollectRequest(disk_mb=disk_mb), timeout=COLLECT_TIMEOUT_S):
            chunks.append(piece.chunk)
            size += len(piece.chunk.data)
            if size > disk_mb << 20 or len(chunks) > 2 * MAX_FILES + disk_mb or not is_safe_path(piece.chunk.path):
                raise _BrokenRunnerError("it sent files that break the limits")
        return chunks

    def _stop_runner(self) -> None:
        with self._lock:
            runner, self._runner = self._runner, None
        if runner:
            runner.stop()
