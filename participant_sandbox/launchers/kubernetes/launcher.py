"""A runner in a pod of its own, reached over gRPC with a token that only this run knows."""

import contextlib
import random
import secrets
import time
from collections.abc import Callable, Mapping
from typing import Any

from participant_sandbox.launchers.kubernetes import manifests
from participant_sandbox.launchers.kubernetes.cluster import Cluster, Manifest, RefusalError
from participant_sandbox.launchers.kubernetes.pod_state import read_state
from participant_sandbox.launchers.launcher import Limits, Program, Runner, RunnerLostError, SandboxError
from participant_sandbox.launchers.options import read_options
from participant_sandbox.runner.access import TOKEN_KEY
from protos.transport import connect_plainly

QUOTA_PAUSE_S = 2.0
PULL_PATIENCE_S = 120.0
# A pod's status trails the death of its container.
STATUS_LAG_S = 5.0


class PodRunner(Runner):
    may_be_starting = False

    def __init__(self, cluster: Cluster, name: str) -> None:
        self._cluster, self.name, self.token = cluster, name, secrets.token_urlsafe(32)
        self.metadata = ((TOKEN_KEY, self.token),)
        self._cleanup = contextlib.ExitStack()
        for kind in ("Secret", "Pod"):
            self._cleanup.callback(self._delete, kind)

    def open(self, ip: str) -> None:
        host = f"[{ip}]" if ":" in ip else ip
        self.channel = self._cleanup.enter_context(connect_plainly(f"{host}:{manifests.RUNNER_PORT}", {}))

    def stop(self) -> None:
        self._cleanup.close()

    def ran_out_of_memory(self) -> bool:
        deadline = time.monotonic() + STATUS_LAG_S
        states = map(read_state, self._cluster.follow("Pod", self.name))
        return next(s for s in states if s.kind != "ready" or time.monotonic() > deadline).kind == "out_of_memory"

    def _delete(self, kind: str) -> None:
        # Failing this, its owner's end or its deadline removes it.
        with contextlib.suppress(SandboxError):
            self._cluster.delete(kind, self.name)


class KubernetesLauncher:
    warning: str | None = None

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = read_options(manifests.PodOptions, options)
        self._cluster = Cluster(self._options.namespace)
        self._run_id = secrets.token_hex(6)

    def start(self, program: Program, limits: Limits, is_wanted: Callable[[], bool]) -> PodRunner:
        """A pod that the cluster takes away before it is ready is replaced, for as long as time allows."""
        deadline = time.monotonic() + self._options.start_timeout_s

        def check_time(why: str) -> None:
            if not is_wanted():
                raise RunnerLostError("it was closed")
            if time.monotonic() > deadline:
                raise SandboxError(
                    f"no pod was ready within {self._options.start_timeout_s:g} s: {why.rstrip('.')}. "
                    "Make room, lower its limits or raise launcher.start_timeout_s; then resume."
                )

        while True:
            runner = PodRunner(self._cluster, f"gridarena-{self._run_id}-{program.pid}-{secrets.token_hex(3)}")
            with contextlib.ExitStack() as undo:
                undo.callback(runner.stop)
                owner = manifests.own_pod()
                made = self._create(manifests.secret(runner.name, runner.token, owner), check_time)
                # We may not read secrets, so one whose answer was lost is given up for another name.
                if made:
                    owner = owner or {
                        "apiVersion": "v1",
                        "kind": "Secret",
                        "name": runner.name,
                        "uid": made["metadata"]["uid"],
                    }
                    self._create(manifests.pod(runner.name, program, limits, self._options, owner), check_time)
                    if ip := self._wait_until_ready(runner.name, check_time):
                        runner.open(ip)
                        undo.pop_all()
                        return runner
            check_time("its pods keep being lost")
            time.sleep(random.uniform(0.2, 1))

    def close(self) -> None:
        self._cluster.close()

    def _create(self, manifest: Manifest, check_time: Callable[[str], None]) -> Manifest | None:
        while True:
            try:
                return self._cluster.create(manifest)
            except RefusalError as refusal:
                if not refusal.is_quota:
                    raise
                check_time(refusal.said)
            time.sleep(QUOTA_PAUSE_S * random.uniform(0.5, 1))

    def _wait_until_ready(self, name: str, check_time: Callable[[str], None]) -> str | None:
        """Its address, or None if it was lost."""
        states, failing_since = self._cluster.follow("Pod", name), None
        while True:
            state = read_state(pod := next(states))
            if pod and state.kind == "ready":
                return str(pod["status"]["podIP"])
            if state.kind in ("broken", "out_of_memory"):
                raise SandboxError(f"its pod did not start: {state.why}.")
            if state.kind == "pull_failing":
                failing_since = failing_since or time.monotonic()
                if time.monotonic() - failing_since >= PULL_PATIENCE_S:
                    raise SandboxError(
                        f"{state.why}. Check its name; ours are built with `gridarena images`, and must then be pushed."
                    )
            check_time(state.why)
            if state.kind == "lost":
                return None


def clean_cluster(even_in_use: bool = False) -> list[str]:
    """Participants' pods that have ended, and their secrets. Returns their names."""
    cluster = Cluster()
    names = [
        pod["metadata"]["name"]
        for pod in cluster.find("Pod", label_selector=manifests.selector("participant"))["items"]
        if even_in_use or pod.get("status", {}).get("phase") in ("Succeeded", "Failed")
    ]
    for name in names:
        cluster.delete("Pod", name)
        cluster.delete("Secret", name)
    return names
