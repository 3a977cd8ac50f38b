"""The manual, run as it is written."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

from docs.generate.notebooks import NOTEBOOKS, execute
from orchestrator.cli import build_app
from tests.manual_examples import PAGES, blocks, run_examples
from tests.needs import ROOT

# These are run, with more checks, by test_tutorial.py, test_install.py and test_export.py.
RUN_ELSEWHERE = ("docs/tutorials/first-bidder.md", "docs/how-to/python.md")
PYTHON_RUN_ELSEWHERE = ("docs/how-to/training.md", "docs/how-to/arbitrage.md", "docs/reference/results.md")


@pytest.fixture
def shared_services(addresses, monkeypatch):
    for name, address in addresses.items():
        monkeypatch.setenv(f"GRIDARENA_{name.upper()}", address)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(PAGES[page], "sh|python") and page not in RUN_ELSEWHERE]
)
def test_a_pages_examples_run(page, shared_services, tmp_path):
    run_examples(page, "sh" if page in PYTHON_RUN_ELSEWHERE else "sh|python", tmp_path)


def test_every_command_shown_exists_with_its_flags():
    root, checked = typer.main.get_command(build_app()), 0
    for page, text in {**PAGES, "README.md": (ROOT / "README.md").read_text()}.items():
        for _, code in blocks(text, "sh|bash|console"):
            for line in re.findall(r"^(?:\w+=\S+ )*gridarena (.*)", code.replace("\\\n", " "), re.MULTILINE):
                command, words = root, shlex.split(re.split(r" [|&>]", line)[0], comments=True)
                while hasattr(command, "commands") and words and not words[0].startswith("-"):
                    assert words[0] in command.commands, (page, line)
                    command = command.commands[words.pop(0)]
                flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)} | {"--help"}
                assert {word.partition("=")[0] for word in words if word.startswith("--")} <= flags, (page, line)
                checked += 1
    assert checked > 50


def test_every_function_that_the_formulation_names_exists():
    source = "".join(path.read_text() for path in ROOT.glob("clearing_service/**/*.py"))
    named = re.findall(r"(?<=[( ])`([A-Za-z_]+)`(?=[),])", PAGES["docs/explanation/formulation.md"])
    assert len(named) > 25
    assert [name for name in named if not re.search(rf"^(def|class) {name}\b", source, re.MULTILINE)] == []


def test_every_page_that_the_code_or_the_readme_points_to_exists():
    rooms = ("orchestrator", "participant_sandbox", "clearing_service", "protos", "examples", "k8s", "benchmarks")
    kinds = (".py", ".toml", ".html", ".yaml", ".proto", ".json", ".c", ".java", ".jl")
    files = [ROOT / "README.md", *(path for room in rooms for path in (ROOT / room).rglob("*") if path.suffix in kinds)]
    named = {(page, path.name) for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert len(named) > 5
    assert {(page, name) for page, name in named if page not in PAGES} == set()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws_its_chart(path):
    outputs = [output for cell in execute(path).cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", {}) for output in outputs)
