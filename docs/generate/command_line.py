"""Every command and flag, from the commands themselves."""

from collections.abc import Iterator
from typing import Any

import typer

from docs.generate import markdown
from orchestrator.cli import build_app

INTRO = """# Command line

A mistake in what you give a command ends it with status 2 and one message, which names the file, the place and the fix.
A failure of the machine or of a service gives status 1. `--set KEY=VALUE` takes any [scenario key](scenario.md)."""


def page() -> str:
    commands = dict(_commands(typer.main.get_command(build_app()), "gridarena"))
    overview = (
        (f"[`{name}`](#{name.replace(' ', '-')})", command.help.partition("\n\n")[0])
        for name, command in commands.items()
    )
    sections = (block for name, command in commands.items() for block in _section(name, command))
    return markdown.page(INTRO, markdown.table(["Command", "What it does"], overview), *sections)


def _commands(group: Any, path: str) -> Iterator[tuple[str, Any]]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from _commands(command, f"{path} {name}")
        elif not command.hidden:
            yield f"{path} {name}", command


def _section(name: str, command: Any) -> list[str]:
    shown = [each for each in command.params if not getattr(each, "hidden", False)]
    usage = [_spelling(each) if each.required else f"[{_spelling(each)}]" for each in shown if _is_in_usage(each)]
    usage += ["[OPTIONS]"] * any(not _is_in_usage(each) for each in shown)
    rows = ((f"`{_spelling(each)}`", _meaning(each)) for each in shown if _meaning(each) or not _is_in_usage(each))
    return [
        f"## {name}",
        command.help,
        f"```text\n{name} {' '.join(usage)}".strip() + "\n```",
        markdown.table(["Argument", "Meaning"], rows),
    ]


def _is_in_usage(parameter: Any) -> bool:
    return parameter.required or parameter.param_type_name == "argument"


def _spelling(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value
    flags = " / ".join([parameter.opts[0], *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _meaning(parameter: Any) -> str:
    text = (parameter.help or "").replace("[default: ", "Default: ").replace("\\[", "[")
    text = text.removesuffix("]") + "." if "Default: " in text else text
    if parameter.default not in (None, False, "", (), []) and parameter.param_type_name == "option":
        text += f" Default: `{parameter.default}`."
    return text + (f" Also read from `{parameter.envvar}`." if parameter.envvar else "")
