"""How optional features take part in a run without the loop knowing them."""

from pathlib import Path

from orchestrator.designs.timeline import Market
from orchestrator.model.record import Record
from orchestrator.services import Clearing
from protos.v1.clearing_pb2 import ClearRequest


class Extension:
    """Takes part in every market of a run. Override the methods that you need."""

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
