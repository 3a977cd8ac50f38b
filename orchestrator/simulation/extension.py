"""How optional features take part in a run without the loop knowing them.

A scenario's table [extensions.NAME] is handed to `attach(case, options, scenario)` in the module
`orchestrator.NAME.extension`. That may add resources to the case, and returns an `Extension`.
A case may also bring extensions of its own.
"""

from importlib import import_module
from pathlib import Path

from orchestrator.cases.case import Case
from orchestrator.designs.timeline import Market
from orchestrator.errors import UserError
from orchestrator.scenario import Scenario
from orchestrator.services import Clearing
from orchestrator.simulation.record import Record
from protos.v1.clearing_pb2 import ClearRequest


class Extension:
    def begin(self, clearing: Clearing, folder: Path) -> None:
        """The run is about to start or resume, before any replay. `clearing` stays open until `close`."""

    def prepare(self, market: Market) -> None:
        """A step is about to begin; the case has not been asked for its forecast yet."""

    def amend(self, market: Market, request: ClearRequest, is_trial: bool) -> None:
        """Change a request before it clears. The list of resources must stay as it is."""

    def observe(self, record: Record) -> None:
        """See a step before it is stored; anything put in `record.attachments` is stored with it."""

    def replay(self, record: Record) -> None:
        """See a stored step again, when a run resumes."""
        self.observe(record)

    def close(self) -> None:
        """The run has ended, well or not."""


def attach_extensions(case: Case, scenario: Scenario) -> None:
    known = sorted(
        path.parent.name for path in Path(__file__).parent.parent.glob("*/extension.py") if path != Path(__file__)
    )
    for name, options in scenario.extensions.items():
        if name not in known:
            raise UserError(f"extensions.{name}: there is no such extension; use {', '.join(known) or 'none'}.")
        case.extensions.append(import_module(f"orchestrator.{name}.extension").attach(case, options, scenario))
