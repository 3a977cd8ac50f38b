"""`gridarena serve`."""

import os
import sys
from typing import Annotated

import typer
from typer import Option

# Other servers add themselves to this group.
servers = typer.Typer(no_args_is_help=True, help="Run one server on its own.")

Host = Annotated[str, Option(help="0.0.0.0 listens beyond this machine.")]
Port = Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")]


def register(app: typer.Typer) -> None:
    app.add_typer(servers, name="serve")


@servers.command()
def clearing(
    host: Host = "127.0.0.1",
    port: Port = 50051,
    workers: Annotated[int, Option(min=1, help="Markets solved at once. [default: one a core]", show_default=False)] = (
        os.cpu_count() or 1
    ),
    queue: Annotated[int, Option(min=0, help="Markets that may wait; more get RESOURCE_EXHAUSTED.")] = 16,
    worker_memory_mb: Annotated[int, Option(min=256, help="The most memory that one solve may take.")] = 8192,
) -> None:
    """The clearing service, over gRPC."""
    _become(
        "clearing_service",
        host,
        port,
        f"--workers={workers}",
        f"--queue={queue}",
        f"--worker-memory-mb={worker_memory_mb}",
    )


@servers.command()
def battery(host: Host = "127.0.0.1", port: Port = 50052) -> None:
    """The battery service, over gRPC."""
    _become("battery_service", host, port)


def _become(module: str, host: str, port: int, *arguments: str) -> None:
    """Replace this process, so that signals reach the service and none of its code is imported here."""
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    os.execv(sys.executable, [sys.executable, "-P", "-m", module, f"--listen={address}", *arguments])
