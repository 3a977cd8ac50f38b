"""Write the stubs (`python -m protos.generate`), or with --check fail if they are stale."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def generate(out: Path) -> None:
    contracts = sorted(ROOT.glob("protos/v*/*.proto"))
    services = [path for path in contracts if "\nservice " in path.read_text()]
    # protoc finds the mypy plugins on the PATH.
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for files, plugins in ((contracts, ("python", "mypy")), (services, ("grpc_python", "mypy_grpc"))):
        outputs = [f"--{name}_out={'quiet:' * name.startswith('mypy')}{out}" for name in plugins]
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT}", *outputs, *map(str, files)]
        subprocess.run(command, check=True, env=environment)


def _stubs(root: Path) -> dict[Path, bytes]:
    return {path.relative_to(root): path.read_bytes() for path in root.glob("protos/v*/*_pb2*.py*")}


def stale_stubs() -> list[Path]:
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        fresh, kept = _stubs(Path(folder)), _stubs(ROOT)
    return sorted(path for path in fresh.keys() | kept.keys() if fresh.get(path) != kept.get(path))


if __name__ == "__main__":
    if "--check" not in sys.argv:
        generate(ROOT)
    elif stale := stale_stubs():
        sys.exit(f"Stale stubs; run `make protos`: {', '.join(map(str, stale))}")
