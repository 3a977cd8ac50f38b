"""Outlives a killed orchestrator just long enough to remove its run's containers."""

import sys

if __name__ == "__main__":
    sys.stdin.buffer.read()

    from participant_sandbox.launchers.docker.daemon import open_docker
    from participant_sandbox.launchers.docker.leftovers import remove_run

    remove_run(open_docker(), sys.argv[1])
