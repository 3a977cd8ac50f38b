"""Checking a table of settings against a dataclass."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from participant_sandbox.launchers.launcher import SandboxError

Options = TypeVar("Options")


def read_options(kind: type[Options], given: Mapping[str, Any], table: str = "launcher") -> Options:
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    spelled = {key.strip().lower().replace("-", "_"): value for key, value in given.items()}
    if unknown := sorted(spelled.keys() - known):
        raise SandboxError(f"{table}.{unknown[0][:60]} is not a setting here; use {', '.join(known)}.")
    try:
        return TypeAdapter(kind).validate_python(spelled)
    except ValidationError as errors:
        error = errors.errors()[0]
        raise SandboxError(f"{table}.{error['loc'][0]}: {error['msg'].lower()}.") from None
