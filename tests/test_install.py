"""The package away from its checkout. Its dependencies are the ones that are installed already."""

import json
import os
import subprocess
import sys
import sysconfig

import pytest

from tests.needs import QUICK_DESIGN, ROOT, require


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_a_market(tmp_path, source):
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        call(*pip, "wheel", *offline, "--wheel-dir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    else:
        require((ROOT / ".git").exists(), "a git checkout")
        package = f"git+{ROOT.as_uri()}"
    venv = tmp_path / "venv"
    call(sys.executable, "-m", "venv", "--without-pip", venv)
    (site,) = venv.glob("lib/*/site-packages")
    # A folder named in a .pth file does not have its own .pth files read, so the checkout stays out of sight.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    call(venv / "bin" / "python", "-m", "pip", "install", "--ignore-installed", *offline, package, cwd=tmp_path)

    options = {"cwd": tmp_path, "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}}
    assert str(site) in call(venv / "bin" / "python", "-c", "import orchestrator; print(orchestrator)", **options)
    call(venv / "bin" / "gridarena", "init", "mine", **options)
    flags = ["--design", QUICK_DESIGN, "--horizon", "5m", "--participant", "mine", "--out", "run"]
    call(venv / "bin" / "gridarena", "run", *flags, **options)
    (participant,) = json.loads((tmp_path / "run" / "summary.json").read_text())["participants"]
    assert list(participant["calls"]) == ["ok"]
    assert (tmp_path / "run" / "report.html").exists()


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "orchestrator", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "grpc", "pyomo", "highspy", "plotly", "fastapi", "docker", "kubernetes"}
