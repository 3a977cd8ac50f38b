import os
import shutil
import signal
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from orchestrator.scenario import load_scenario
from orchestrator.services import Battery, Clearing
from protos.children import LocalServer
from tests.needs import QUICK_DESIGN, ROOT, require

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def reference():
    """Outside data with right answers, kept beside the checkout."""
    folder = ROOT.parent / "shared" / "reference"
    require(folder.is_dir(), "the reference data in ../shared/reference")
    return folder


@pytest.fixture(scope="session")
def addresses(tmp_path_factory):
    """Real services, started once; a scenario's [services] table."""
    servers = {name: LocalServer(f"{name}_service", tmp_path_factory.mktemp(name)) for name in ("clearing", "battery")}
    yield {name: server.address for name, server in servers.items()}
    for server in servers.values():
        server.stop()


@pytest.fixture(scope="session")
def clearing(addresses):
    with Clearing(addresses["clearing"]) as client:
        yield client


@pytest.fixture(scope="session")
def battery(addresses):
    with Battery(addresses["battery"]) as client:
        yield client


@pytest.fixture(scope="session")
def quick_scenario(addresses):
    """Makes a short scenario on the running services; keywords override its settings."""

    def make(**settings):
        usual = {"design": str(QUICK_DESIGN), "start": "202401151800", "horizon": "15m", "services": addresses}
        return load_scenario(None, usual | settings)

    return make


@pytest.fixture(scope="session")
def gridarena(addresses):
    """Runs the real command, checks its exit status, and returns the finished process."""
    environment = os.environ | {f"GRIDARENA_{name.upper()}": address for name, address in addresses.items()}

    def run(*arguments, status=0, cwd=None):
        command = [sys.executable, "-m", "orchestrator", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=cwd)
        assert done.returncode == status, done.stdout + done.stderr
        assert status == 0 or "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def docker_client():
    import docker

    try:
        client = docker.from_env()
        client.ping()
    except docker.errors.DockerException:
        require(False, "a running Docker engine")
    yield client
    client.close()


@pytest.fixture(scope="module")
def browser():
    """The machine's own Chromium, headless, through Playwright."""
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    require(path, "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)
