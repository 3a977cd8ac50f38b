"""The two ways of keeping a runner for its orchestrator alone: a private connection, or a token."""

import contextlib
import hmac
import os
import socket
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import grpc

TOKEN_VARIABLE, TOKEN_KEY = "GRIDARENA_RUNNER_TOKEN", "runner-token"
COPY_BYTES = 2**18


class StandardStreams:
    """Carries one gRPC connection over standard input and output, so a container needs no network or mount."""

    def __init__(self) -> None:
        self._output = os.dup(1)
        os.dup2(2, 1)
        self._path = Path(tempfile.mkdtemp(), "socket")
        self.address = f"unix:{self._path}"

    def carry(self) -> None:
        """Returns when the input ends, as it does when the orchestrator dies."""
        server = socket.socket(socket.AF_UNIX)
        server.connect(str(self._path))
        # Nothing else can connect after this.
        self._path.unlink()
        self._path.parent.rmdir()
        threading.Thread(target=self._send_out, args=(server,), daemon=True).start()
        with contextlib.suppress(OSError):
            while data := os.read(0, COPY_BYTES):
                server.sendall(data)

    def _send_out(self, server: socket.socket) -> None:
        with contextlib.suppress(OSError), open(self._output, "wb") as output:
            while data := server.recv(COPY_BYTES):
                output.write(data)
                output.flush()


class TokenCheck(grpc.ServerInterceptor):
    """Only health checks are answered without the token."""

    def __init__(self, token: str) -> None:
        self._token = token.encode()

    def intercept_service(self, continuation: Callable[..., Any], details: grpc.HandlerCallDetails) -> Any:
        given = str(dict(details.invocation_metadata).get(TOKEN_KEY, "")).encode()
        if details.method == "/grpc.health.v1.Health/Check" or hmac.compare_digest(given, self._token):
            return continuation(details)
        return grpc.stream_stream_rpc_method_handler(_refuse)


def _refuse(_: object, context: grpc.ServicerContext) -> NoReturn:
    context.abort(grpc.StatusCode.UNAUTHENTICATED, "this runner belongs to another run")
