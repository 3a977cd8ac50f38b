"""A gRPC channel over a container's standard input and output."""

import contextlib
import socket
import struct
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import grpc
from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_health.v1.health_pb2_grpc import HealthStub

from participant_sandbox.launchers.launcher import RunnerLostError
from protos.transport import connect_plainly

# Docker frames the output: a stream's number, then a length.
FRAME_HEADER, STANDARD_OUTPUT = struct.Struct(">BxxxL"), 1
COPY_BYTES = 2**18
KEPT_ERROR_BYTES = 500
PATIENCE_S = 120
# There is only ever this one connection, so gRPC must not give up on it or close it when idle.
ONE_CONNECTION = {"grpc.min_reconnect_backoff_ms": PATIENCE_S * 1000, "grpc.client_idle_timeout_ms": 2**31 - 1}


class Tunnel:
    def __init__(self, attached: Any) -> None:
        """`attached` is what the SDK's attach_socket gives."""
        self._attached = attached
        self._container: socket.socket = getattr(attached, "_sock", attached)
        self._client: socket.socket | None = None
        self._errors = b""

    def open(self) -> grpc.Channel:
        """Waits for the runner, which speaks first."""
        self._container.settimeout(PATIENCE_S)
        output = self._output()
        if (greeting := next(output, None)) is None:
            raise RunnerLostError(self._errors.decode(errors="replace").strip() or "it said nothing")
        self._container.settimeout(None)
        with tempfile.TemporaryDirectory(prefix="gridarena-") as folder, socket.socket(socket.AF_UNIX) as listener:
            listener.bind(path := str(Path(folder, "socket")))
            listener.listen()
            listener.settimeout(PATIENCE_S)
            channel = connect_plainly(f"unix:{path}", ONE_CONNECTION)
            # A channel connects only once it has something to send.
            first_call = HealthStub(channel).Check.future(HealthCheckRequest(), timeout=PATIENCE_S)
            self._client = listener.accept()[0]
        self._client.sendall(greeting)
        threading.Thread(target=self._carry_out, args=(output, self._client), daemon=True).start()
        threading.Thread(target=self._carry_in, args=(self._client,), daemon=True).start()
        first_call.exception()
        return channel

    def close(self) -> None:
        for end in filter(None, (self._container, self._client)):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()
        self._attached.close()

    def _carry_in(self, client: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := client.recv(COPY_BYTES):
                self._container.sendall(data)

    def _carry_out(self, output: Iterator[bytes], client: socket.socket) -> None:
        with contextlib.suppress(OSError):
            for data in output:
                client.sendall(data)
            client.shutdown(socket.SHUT_RDWR)

    def _output(self) -> Iterator[bytes]:
        with contextlib.suppress(OSError, EOFError):
            while True:
                stream, size = FRAME_HEADER.unpack(self._read(FRAME_HEADER.size))
                if stream == STANDARD_OUTPUT:
                    yield self._read(size)
                else:
                    self._errors = (self._errors + self._read(size))[-KEPT_ERROR_BYTES:]

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self._container.recv(size - len(data))):
                raise EOFError
            data += more
        return data
