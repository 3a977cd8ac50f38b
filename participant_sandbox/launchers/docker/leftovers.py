"""Labelling our containers, and removing them and nothing else."""

import contextlib
import os
import socket
from collections.abc import Mapping

import psutil
from docker import DockerClient
from docker.errors import APIError, DockerException
from requests import RequestException

from participant_sandbox.images.builder import KINDS
from participant_sandbox.launchers.docker.daemon import explained, open_docker

RUN_LABEL, PARTICIPANT_LABEL = "gridarena.run", "gridarena.participant"
HOST_LABEL, PROCESS_LABEL = "gridarena.host", "gridarena.process"


def clean_docker(even_in_use: bool = False, with_images: bool = False) -> list[str]:
    """Returns the names of what was removed."""
    with contextlib.closing(open_docker()) as client, explained():
        return remove_containers(client, even_in_use) + (remove_images(client) if with_images else [])


def labels(run_id: str, pid: str) -> dict[str, str]:
    return {
        RUN_LABEL: run_id,
        PARTICIPANT_LABEL: pid,
        HOST_LABEL: socket.gethostname(),
        PROCESS_LABEL: str(os.getpid()),
    }


def remove_container(client: DockerClient, container: str) -> None:
    # It may be gone, or be removing itself.
    with contextlib.suppress(DockerException, RequestException):
        client.api.remove_container(container, force=True, v=True)
    with contextlib.suppress(DockerException, RequestException):
        client.api.wait(container, timeout=30, condition="removed")


def remove_run(client: DockerClient, run_id: str) -> None:
    for container in client.api.containers(all=True, filters={"label": f"{RUN_LABEL}={run_id}"}):
        remove_container(client, container["Id"])


def remove_containers(client: DockerClient, even_in_use: bool = False) -> list[str]:
    removed = []
    for container in client.api.containers(all=True, filters={"label": RUN_LABEL}):
        if even_in_use or _is_abandoned(container["Labels"], container["Created"]):
            remove_container(client, container["Id"])
            removed.append(container["Names"][0].lstrip("/"))
    return removed


def remove_images(client: DockerClient) -> list[str]:
    """The images that we built, unless a container uses them. A user's image built on one of them stays."""
    removed = []
    for name in (f"gridarena-{kind}" for kind in KINDS):
        for tag in (tag for image in client.api.images(name) for tag in image["RepoTags"] or []):
            if tag.startswith(f"{name}:"):
                with contextlib.suppress(APIError):
                    client.api.remove_image(tag)
                    removed.append(tag)
    return removed


def _is_abandoned(marks: Mapping[str, str], created: float) -> bool:
    """Another machine's orchestrator cannot be seen from here, so it counts as alive."""
    if marks.get(HOST_LABEL) != socket.gethostname():
        return False
    try:
        owner = psutil.Process(int(marks[PROCESS_LABEL]))
        # A younger process has only been given the same number.
        return owner.status() == psutil.STATUS_ZOMBIE or owner.create_time() > created + 5
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, KeyError, ValueError):
        return False
