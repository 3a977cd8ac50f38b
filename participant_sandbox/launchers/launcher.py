"""What every launcher provides."""

from dataclasses import dataclass
from typing import Protocol

import grpc


class SandboxError(Exception):
    """A sandbox cannot be had at all. The message says what to do about it."""


@dataclass(frozen=True)
class Limits:
    cpus: float = 1.0
    memory_mb: int = 2048
    disk_mb: int = 1024
    processes: int = 256
    log_kb: int = 16


@dataclass(frozen=True)
class Program:
    pid: str
    # Empty runs market_participant.py or market_participant.
    command: tuple[str, ...] = ()
    # The rest is for launchers that use containers.
    image: str | None = None
    requirements: str | None = None


class Runner(Protocol):
    """A started runner."""

    @property
    def channel(self) -> grpc.Channel: ...

    def stop(self) -> None:
        """May be repeated."""


class Launcher(Protocol):
    # Shown once at the start of a run.
    warning: str | None

    def start(self, program: Program, limits: Limits) -> Runner:
        """May be called from several threads at once."""

    def close(self) -> None:
        """May be repeated."""
