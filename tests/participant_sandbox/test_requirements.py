from importlib.metadata import version

import pytest

from participant_sandbox import SandboxError, open_launcher
from participant_sandbox.images.requirements import (
    extra_packages,
    installed_packages,
    read_requirements,
    requirements_suffix,
)


def test_spelling_order_and_comments_make_no_new_image():
    plain = requirements_suffix("scikit-learn==1.5.2\nsix\n")
    assert plain == requirements_suffix(
        "# mine\r\nSix  # old\r\n\r\nscikit_learn == 1.5.2 \\\r\n  --hash=sha256:ab\r\n"
    )
    assert plain != requirements_suffix("scikit-learn==1.5.1\nsix\n")


def test_what_the_stock_image_meets_needs_no_build():
    assert extra_packages("NumPy>=1.20\npandas\n") == []
    assert extra_packages("numpy<2\npandas\n") == ["numpy<2", "pandas"]


@pytest.mark.parametrize(
    "line",
    [
        *("-r other.txt", "-e .", "./local", "--index-url http://127.0.0.1/", "six @ http://127.0.0.1/six.whl"),
        *("git+http://127.0.0.1/x", "six-1.0.tar.gz", "six --no-binary :all:", "six; " + "(" * 280),
    ],
)
def test_only_names_and_versions_are_taken(line):
    with pytest.raises(SandboxError, match=r"requirements\.txt: line 2"):
        read_requirements(f"numpy\n{line}\n")


def test_our_images_get_the_versions_installed_here():
    pins = installed_packages(["gridarena[portal]"])
    assert {f"{name}=={version(name)}" for name in ("highspy", "fastapi", "starlette", "psycopg-binary")} <= set(pins)
    assert not [pin for pin in pins if pin.startswith(("pytest", "gridarena"))]


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("podman", {}, "use process, docker or kubernetes"),
        ("docker", {"pul": True}, "launcher.pul is not a setting"),
        ("docker", {"pull": "sometimes"}, "launcher.pull: input should be a valid boolean"),
    ],
)
def test_a_mistaken_launcher_is_explained(name, options, said):
    with pytest.raises(SandboxError, match=said):
        open_launcher(name, options)


def test_a_missing_engine_is_explained(monkeypatch, tmp_path):
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/none")
    with pytest.raises(SandboxError, match="Docker does not answer"):
        open_launcher("docker", {})
