"""Reaching the Docker engine."""

import contextlib
from collections.abc import Iterator

import docker
from docker.errors import APIError, DockerException
from requests import RequestException

from participant_sandbox.launchers.launcher import SandboxError

# A build says nothing while it installs or stores a large layer.
PATIENCE_S = 900
CONNECTIONS = 64


def open_docker() -> docker.DockerClient:
    with explained():
        return docker.from_env(timeout=PATIENCE_S, max_pool_size=CONNECTIONS)


@contextlib.contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except APIError as error:
        raise SandboxError(f"Docker refused: {str(error.explanation).rstrip('.')}.") from None
    except (DockerException, RequestException):
        raise SandboxError("Docker does not answer. Start it, and check that `docker ps` works for you.") from None
