"""Cases by name."""

from collections.abc import Mapping
from typing import Any

from orchestrator.cases.case import Case
from orchestrator.cases.wecc.case import build_wecc
from orchestrator.errors import UserError


def load_case(name: str, seed: int, options: Mapping[str, Any]) -> Case:
    """`options` is the scenario's [case_options] table."""
    if name.lower() != "wecc":
        raise UserError(f"case: there is none called {name!r}; use wecc.")
    if options:
        raise UserError("case_options: wecc takes none; remove the table.")
    return build_wecc(seed)
