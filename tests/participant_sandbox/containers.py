"""What tests with real containers share."""

import shutil
import subprocess

from participant_sandbox.images.builder import DEBIAN_BASE, PUBLIC_BASE, RECIPES, one_at_a_time
from participant_sandbox.launchers.docker.leftovers import PROCESS_LABEL
from tests.needs import require


def need_base_image(client):
    """Tests never reach for a registry."""
    with one_at_a_time(DEBIAN_BASE):
        for name in (DEBIAN_BASE, PUBLIC_BASE):
            if client.images.list(name):
                return name
        require(shutil.which("apt-get"), f"the image {PUBLIC_BASE}, or apt to make a base image with")
        subprocess.run([RECIPES / "debian_base.sh", DEBIAN_BASE], check=True)
    return DEBIAN_BASE


def containers_of(client, process_id):
    return client.api.containers(all=True, filters={"label": f"{PROCESS_LABEL}={process_id}"})
