"""Launchers by name."""

from collections.abc import Mapping
from typing import Any

from participant_sandbox.launchers.launcher import Launcher, SandboxError
from participant_sandbox.launchers.process import ProcessLauncher


def open_launcher(name: str, options: Mapping[str, Any]) -> Launcher:
    """`options` is the scenario's [launcher] table."""
    if name == "process":
        return ProcessLauncher()
    if name == "docker":
        from participant_sandbox.launchers.docker.launcher import DockerLauncher

        return DockerLauncher(options)
    if name == "kubernetes":
        from participant_sandbox.launchers.kubernetes.launcher import KubernetesLauncher

        return KubernetesLauncher(options)
    raise SandboxError(f"There is no sandbox called {name!r}; use process, docker or kubernetes.")
