"""A runner in a container that has no network, no mount and no privilege."""

import contextlib
import secrets
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from docker import DockerClient
from docker.errors import DockerException
from docker.types import LogConfig
from requests import RequestException

from participant_sandbox.images.builder import Builder
from participant_sandbox.launchers import layout
from participant_sandbox.launchers.docker import leftovers
from participant_sandbox.launchers.docker.daemon import explained, open_docker
from participant_sandbox.launchers.docker.tunnel import Tunnel
from participant_sandbox.launchers.launcher import Limits, Program, Runner, RunnerLostError, SandboxError
from participant_sandbox.launchers.options import read_options
from protos.children import start_module, stop_child

MAX_INODES = 200_000


@dataclass(frozen=True)
class DockerOptions:
    base_image: str | None = None
    # Whether an image that a participant names may be fetched from its registry.
    pull: bool = True
    # Another OCI runtime, such as gVisor's runsc.
    runtime: str | None = None


class DockerRunner(Runner):
    may_be_starting = False

    def __init__(self, client: DockerClient, container: str, freezes: bool) -> None:
        self._api, self.container, self._freezes, self._is_frozen = client.api, container, freezes, False
        self._woken_at = time.time()
        self._cleanup = contextlib.ExitStack()
        self._cleanup.callback(leftovers.remove_container, client, container)

    def open(self) -> None:
        streams = {"stdin": 1, "stdout": 1, "stderr": 1, "stream": 1}
        tunnel = Tunnel(self._api.attach_socket(self.container, streams))
        self._cleanup.callback(tunnel.close)
        self._api.start(self.container)
        self.channel = self._cleanup.enter_context(tunnel.open())

    def stop(self) -> None:
        self._cleanup.close()

    def ran_out_of_memory(self) -> bool:
        """The kernel kills the program first, but may take the runner too. The events outlast the container."""
        span = {"since": f"{self._woken_at:.9f}", "until": f"{time.time():.9f}"}
        try:
            return any(self._api.events(**span, filters={"container": self.container, "event": "oom"}))
        except (DockerException, RequestException):
            return False

    @contextlib.contextmanager
    def awake(self) -> Iterator[None]:
        self._woken_at = time.time()
        try:
            if self._is_frozen:
                self._api.unpause(self.container)
            yield
            if self._freezes:
                self._api.pause(self.container)
                self._is_frozen = True
        except (DockerException, RequestException):
            raise RunnerLostError("its container was gone") from None


class DockerLauncher:
    warning: str | None = None

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = read_options(DockerOptions, options)
        self._client = open_docker()
        with explained():
            self._cores = self._client.info()["NCPU"]
        self._builder = Builder(self._client, self._options.base_image, self._options.pull)
        self.run_id = secrets.token_hex(6)
        self._images: dict[tuple[str | None, str | None], str] = {}
        self._reaper: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def start(self, program: Program, limits: Limits, is_wanted: Callable[[], bool]) -> DockerRunner:
        # The runner leaves nothing running after a call, but a participant's own image could have
        # tampered with it. Such a container is also frozen from outside.
        freezes = program.image is not None
        with explained():
            with self._lock:
                if not is_wanted():
                    raise RunnerLostError("it was closed")
                if (recipe := (program.image, program.requirements)) not in self._images:
                    self._images[recipe] = self._builder.participant(*recipe)
                if freezes and not self._reaper:
                    # A frozen container cannot notice that its orchestrator has died.
                    self._reaper = start_module("participant_sandbox.launchers.docker.reaper", self.run_id)
            runner = DockerRunner(self._client, self._create(self._images[recipe], program, limits), freezes)
            try:
                runner.open()
            except BaseException as error:
                runner.stop()
                if isinstance(error, RunnerLostError):
                    raise SandboxError(f"its container did not start: {error}") from None
                raise
        return runner

    def close(self) -> None:
        if self._images:
            with contextlib.suppress(DockerException, RequestException):
                leftovers.remove_run(self._client, self.run_id)
        if self._reaper:
            self._reaper.kill()
            stop_child(self._reaper)
        self._client.close()

    def _create(self, image: str, program: Program, limits: Limits) -> str:
        memory = f"{layout.container_memory_mb(limits)}m"
        host_config = self._client.api.create_host_config(
            nano_cpus=round(min(max(limits.cpus, 0.01), self._cores) * 1e9),
            mem_limit=memory,
            memswap_limit=memory,
            pids_limit=limits.processes + layout.RUNNER_THREADS,
            tmpfs={
                path: f"size={size}m,nr_inodes={MAX_INODES},mode=1777,exec"
                for path, size in layout.writable_folders_mb(limits).items()
            },
            read_only=True,
            network_mode="none",
            ipc_mode="private",
            cap_drop=["ALL"],
            security_opt=["no-new-privileges"],
            init=False,
            auto_remove=True,
            log_config=LogConfig(type="none"),
            runtime=self._options.runtime,
        )
        created = self._client.api.create_container(
            image,
            name=f"gridarena-{self.run_id}-{program.pid}-{secrets.token_hex(2)}",
            entrypoint=list(layout.RUNNER_COMMAND),
            command=["--stdio"],
            # Its input closes when we detach or die, and then it exits and is removed.
            stdin_open=True,
            user=f"{layout.USER_ID}:{layout.USER_ID}",
            hostname="sandbox",
            working_dir="/",
            environment=layout.environment(limits),
            healthcheck={"test": ["NONE"]},
            labels=leftovers.labels(self.run_id, program.pid),
            host_config=host_config,
            use_config_proxy=False,
        )
        return str(created["Id"])
