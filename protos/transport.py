"""Message limits and TLS, the same for every server and client."""

import os
from pathlib import Path

import grpc

MAX_MESSAGE_BYTES = 256 * 2**20

GRPC_OPTIONS = (
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    # Two servers must never share a port by accident.
    ("grpc.so_reuseport", 0),
    # Peers are local or in the same cluster, never behind a web proxy.
    ("grpc.enable_http_proxy", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.min_reconnect_backoff_ms", 1000),
    ("grpc.max_reconnect_backoff_ms", 1000),
)


def _pem(variable: str) -> bytes | None:
    path = os.environ.get(variable)
    return Path(path).read_bytes() if path else None


def listen(server: grpc.Server, address: str) -> int:
    """Bind a server, with TLS if GRIDARENA_TLS_CERT and GRIDARENA_TLS_KEY name files."""
    certificate, key = _pem("GRIDARENA_TLS_CERT"), _pem("GRIDARENA_TLS_KEY")
    if certificate and key and not address.startswith("unix:"):
        return server.add_secure_port(address, grpc.ssl_server_credentials([(key, certificate)]))
    return server.add_insecure_port(address)


def connect(address: str) -> grpc.Channel:
    """Open a channel, with TLS if GRIDARENA_TLS_CA names a file. Unix sockets need none."""
    authority = _pem("GRIDARENA_TLS_CA")
    if authority and not address.startswith("unix:"):
        return grpc.secure_channel(address, grpc.ssl_channel_credentials(authority), GRPC_OPTIONS)
    return grpc.insecure_channel(address, GRPC_OPTIONS)
