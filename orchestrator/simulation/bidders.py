"""Asking every participant for its offer, all at once."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol

from orchestrator.errors import UserError
from orchestrator.offers.bid import Repairs, Terms
from orchestrator.offers.fallback import fall_back
from orchestrator.offers.repair import repair_offer
from orchestrator.simulation.briefing import Briefing
from orchestrator.simulation.record import Call
from orchestrator.simulation.setup import Setup
from orchestrator.store.reader import RunReader
from participant_sandbox import Answer, Launcher, Limits, Program, Sandbox, SandboxError
from protos.v1.sandbox_pb2 import CallRequest, Verdict


class Bidders(Protocol):
    def ask_all(self, briefing: Briefing, terms: Mapping[str, Terms]) -> list[Call]:
        """One call for each pid in `terms`, in that order."""


class Sandboxes:
    def __init__(self, setup: Setup, run: RunReader, launcher: Launcher) -> None:
        self._run = run
        limits = Limits(**setup.scenario.limits.model_dump(exclude={"time_factor"}))
        requirements = dict(run.query("SELECT pid, requirements FROM participants"))
        self._sandboxes = {}
        for seat in setup.seats:
            who = seat.participant
            program = Program(seat.pid, who.command, who.image, requirements[seat.pid], who.name or who.folder.name)
            self._sandboxes[seat.pid] = Sandbox(launcher, program, limits, partial(run.workspace, seat.pid))
        self._threads = ThreadPoolExecutor(max(len(setup.seats), 1))

    def ask_all(self, briefing: Briefing, terms: Mapping[str, Terms]) -> list[Call]:
        try:
            answers = list(self._threads.map(partial(self._ask, briefing), terms.values()))
        except SandboxError as error:
            raise UserError(str(error)) from None
        return [judge(answer, own, self._run) for answer, own in zip(answers, terms.values(), strict=True)]

    def close(self) -> None:
        # Threads of their own, since the others may all be waiting on calls that this ends.
        with ThreadPoolExecutor(max(len(self._sandboxes), 1)) as closers:
            list(closers.map(Sandbox.close, self._sandboxes.values()))
        self._threads.shutdown(cancel_futures=True)

    def _ask(self, briefing: Briefing, terms: Terms) -> Answer:
        return self._sandboxes[terms.pid].call(
            lambda since: CallRequest(
                step=terms.market.step,
                market_data=briefing.market_data(since),
                resource_data=briefing.resource_data(terms.pid, since),
            )
        )


def judge(answer: Answer, terms: Terms, run: RunReader) -> Call:
    """Whatever the answer, a legal bid and a verdict."""
    response = answer.response
    verdict = Verdict.Name(response.verdict).removeprefix("VERDICT_").lower()
    if response.HasField("offer"):
        (bid, repairs), source = repair_offer(response.offer, terms), "offer"
        verdict = "repaired" if repairs and verdict == "ok" else verdict
    else:
        last = run.last_offer(terms.pid, terms.market.spec.name)
        bid, repairs, source = fall_back(last, terms), Repairs(), "last_offer" if last else "default"
    return Call(
        terms.pid,
        verdict,
        bid,
        source,
        response.detail,
        response.seconds,
        response.log,
        repairs,
        answer.changes,
    )
