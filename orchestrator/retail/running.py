"""A whole retail run: from a scenario and a folder to a summary."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from orchestrator.clock import parse_duration
from orchestrator.errors import UserError
from orchestrator.retail.loop import run_rounds
from orchestrator.retail.neighbourhood import build_neighbourhood
from orchestrator.retail.output import write_results
from orchestrator.retail.results import Results, readable
from orchestrator.retail.scenario import RetailScenario
from orchestrator.services import Clearing
from orchestrator.store.folder import claim


def run_retail(
    scenario: RetailScenario,
    folder: Path,
    source: object = "The scenario",
    clearing_address: str | None = None,
    progress: Callable[[int, int, str], None] = lambda *_: None,
) -> dict[str, Any]:
    """Returns what summary.json holds. A run that is stopped still writes the hours that it delivered."""
    rounds = parse_duration(scenario.horizon) // 60
    homes = build_neighbourhood(scenario, source, rounds)
    if folder.is_dir() and any(folder.iterdir()):
        raise UserError(f"{folder}: is not empty; choose a new or empty folder for --out.")
    with claim(folder, resume=False), Clearing(clearing_address) as clearing:
        hours = []
        try:
            progress(0, rounds, readable(homes.surroundings.first_hour))
            for hour in run_rounds(homes, clearing, rounds):
                hours.append(hour)
                progress(len(hours), rounds, readable(hour.hour + 1) if len(hours) < rounds else "Writing the results")
        except BaseException:
            if hours:
                write_results(Results(homes, hours), folder)
            raise
        return write_results(Results(homes, hours), folder)
