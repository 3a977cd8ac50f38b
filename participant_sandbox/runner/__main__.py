"""`python -m participant_sandbox.runner`, which the launchers start."""

import shutil
import sys
from pathlib import Path

from participant_sandbox.runner.process_tree import adopt_orphans
from participant_sandbox.runner.service import RunnerService
from protos.serving import serve, server_arguments
from protos.v1.sandbox_pb2_grpc import add_SandboxRunnerServiceServicer_to_server


def main() -> None:
    parser = server_arguments("The runner of one participant's program.", "127.0.0.1:50053")
    parser.add_argument("--folder", type=Path, required=True, help="holds work/ and inputs/")
    parser.add_argument("--python", default=sys.executable, help="runs market_participant.py")
    parser.add_argument("--remove-folder", action="store_true", help="remove the folder on the way out")
    arguments = parser.parse_args()
    adopt_orphans()
    service = RunnerService(arguments.folder.resolve(), arguments.python)
    serve(
        lambda server: add_SandboxRunnerServiceServicer_to_server(service, server),
        ["gridarena.v1.SandboxRunnerService"],
        arguments,
        threads=4,
        grace_s=0,
    )
    # A call in progress has been cancelled; wait until it has killed its program.
    with service.one_at_a_time:
        if arguments.remove_folder:
            shutil.rmtree(arguments.folder, ignore_errors=True)


if __name__ == "__main__":
    main()
