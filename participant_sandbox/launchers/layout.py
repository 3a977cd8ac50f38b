"""What a participant's container looks like inside, under Docker and Kubernetes alike."""

from participant_sandbox.launchers.launcher import Limits

USER_ID = 65532
RUNNER_HOME = "/gridarena"
RUNNER_COMMAND = (
    *(f"{RUNNER_HOME}/lib/loader", "--library-path", f"{RUNNER_HOME}/lib", f"{RUNNER_HOME}/bin/python"),
    *("-I", "-S", "-X", "utf8", "-m", "participant_sandbox.runner", "--folder=/sandbox", "--python=python3"),
)
# For the runner itself and the two input files.
RUNNER_MEMORY_MB = 256
RUNNER_THREADS = 64
INPUTS_MB = 256
MAX_TMP_MB = 256


def writable_folders_mb(limits: Limits) -> dict[str, int]:
    """Each is a file system in memory, of this size. A full working folder leaves room for the inputs."""
    return {"/sandbox/work": limits.disk_mb, "/sandbox/inputs": INPUTS_MB, "/tmp": min(limits.disk_mb, MAX_TMP_MB)}


def container_memory_mb(limits: Limits) -> int:
    """The runner holds the program to its own limit. This is the kernel's cap behind that, and counts files too."""
    return limits.memory_mb + limits.disk_mb + RUNNER_MEMORY_MB


def environment(limits: Limits) -> dict[str, str]:
    # Numerical libraries would start a thread for each of the host's cores.
    threads = str(max(int(limits.cpus), 1))
    return {"HOME": "/tmp", "OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
