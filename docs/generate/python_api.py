"""`import gridarena`, from its signatures and docstrings."""

import ast
import dataclasses
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import takewhile
from types import FunctionType
from typing import Any

import gridarena
from docs.generate import markdown

INTRO = """# Python API

Every name that `import gridarena` gives. [Use gridarena from Python](../how-to/python.md) has examples.
`Floats` is a NumPy array, and a time that is an `int` counts minutes from the start of 1970."""
FIRST = ("run", "open_run", "Run", "clear", "load_case", "load_design", "UserError", "ServiceError", "Extension")
# Their fields have a page of their own.
ELSEWHERE = {
    "BidFunction": "A function `(market, resource) -> offer` on [a program's files](participants.md).",
    "ClearRequest": "The message that [the clearing service](protos.md#clearrequest) takes.",
    "Participant": "One entry of a scenario's [`participants`](scenario.md#participants).",
    "Scenario": "Everything that decides a run. Its fields are the [scenario keys](scenario.md).",
    "Design": "A market design, as [its file](designs.md) gives it.",
}


def page() -> str:
    names = [*FIRST, *(name for name in sorted(gridarena.__all__) if name not in FIRST)]
    return markdown.page(INTRO, *(block for name in names for block in _section(name, getattr(gridarena, name))))


def _section(name: str, value: Any) -> list[str]:
    heading = f"## gridarena.{name}"
    if name in ELSEWHERE:
        return [heading, ELSEWHERE[name]]
    if not inspect.isclass(value):
        text, _, arguments = (inspect.getdoc(value) or "").partition("Args:")
        described = re.findall(r"^    (\S+): (.*?)(?=^    \S|\Z)", arguments, re.MULTILINE | re.DOTALL)
        rows = ((f"`{argument}`", meaning) for argument, meaning in described)
        return [
            heading,
            f"```text\n{name}{_parameters(value)}\n```",
            text,
            markdown.table(["Argument", "Meaning"], rows),
        ]
    text = inspect.getdoc(value) or ""
    fields = markdown.table(["Field", "Type", "Meaning"], _fields(value) if dataclasses.is_dataclass(value) else ())
    members = markdown.table(["Member", "Meaning"], _members(value))
    return [heading, "" if text.startswith(f"{name}(") else text, fields, members]


def _fields(kind: type) -> Iterator[tuple[str, str, str]]:
    """From the source: each type as it is written there, and the comment above it."""
    source = inspect.getsource(kind)
    lines = [line.strip() for line in source.splitlines()]
    (definition,) = ast.parse(source).body
    for node in ast.iter_child_nodes(definition):
        if isinstance(node, ast.AnnAssign) and not (name := ast.unparse(node.target)).startswith("_"):
            comment = list(takewhile(lambda line: line.startswith("#"), reversed(lines[: node.lineno - 1])))
            yield f"`{name}`", f"`{ast.unparse(node.annotation)}`", " ".join(line[1:] for line in reversed(comment))


def _members(kind: type) -> list[tuple[str, str]]:
    return [
        (f"`{name}{_parameters(member) if inspect.isfunction(member) else ''}`", member.__doc__)
        for name, member in vars(kind).items()
        if not name.startswith("_") and isinstance(member, FunctionType | property | cached_property) and member.__doc__
    ]


def _parameters(function: Any) -> str:
    """Without annotations, whose spelling differs between versions of Python."""
    found = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in found if each.name != "self"]))
