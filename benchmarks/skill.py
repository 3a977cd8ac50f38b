"""Does skill win? The optimiser against the default offer and the gaming bidders, over a week of `wecc`.

`python -m benchmarks.skill OUT` plays the optimiser alone in a tournament of one seat, which gives its lead over the
default offer an interval. Then, in one run, every program has a battery at that bus, so that all meet the same prices.
`--everyone` plays one tournament of them all on the case's own seats instead, at eight runs a seed. Both resume.
"""

import argparse
import json
import shutil
import sys
from pathlib import Path

from orchestrator import terminal
from orchestrator.model.scenario import Participant, Scenario
from orchestrator.scenario import load_scenario
from orchestrator.sweep.grid import Run, Sweep
from orchestrator.sweep.results import show_unfinished
from orchestrator.sweep.running import run_sweep
from orchestrator.tournament.plan import Heat
from orchestrator.tournament.report import standings_table
from orchestrator.tournament.running import run_tournament
from orchestrator.tournament.schedule import draw_up
from orchestrator.tournament.scoring import Sitting, tally
from orchestrator.tournament.seats import choose_seats, seating
from orchestrator.tournament.standings import Standing, rank_programs
from participant_sandbox import write_starter

GAMING = Path(__file__).parent.parent / "tests" / "data" / "faults" / "gaming" / "market_participant.py"
# One for each exploit that the first rulebook allowed.
MODES = ("spoof -200", "pump 50", "jitter", "sit", "phantom 50", "stack")


def write_programs(folder: Path, modes: list[str]) -> list[Participant]:
    shutil.rmtree(folder, ignore_errors=True)
    write_starter("optimiser", folder / "optimiser")
    for mode in modes:
        (home := folder / mode.replace(" ", "")).mkdir()
        shutil.copy(GAMING, home)
        (home / "mode").write_text(mode)
        # They never look at the past, and reading it would be most of their time.
        (home / "participant.toml").write_text("history_hours = 1\n")
    return [Participant(folder=home.resolve(), name=home.name) for home in sorted(folder.iterdir())]


def side_by_side(scenario: Scenario, out: Path, bus: str) -> list[Standing]:
    """Each is scored against one more battery at the bus, which has the default offer."""
    programs = scenario.participants
    seats = choose_seats(scenario, [bus] * (len(programs) + 1))
    *rids, control = seats
    heat = Heat(0, 0, {rid: at for at, rid in enumerate(rids)})
    run = Run("together", {"seed": scenario.seed}, scenario.model_copy(update=seating(heat, seats, programs)))
    with terminal.progress_bar() as progress:
        outcomes = run_sweep(Sweep(["seed"], [run], "local", 1, {}), out, progress)
    show_unfinished(outcomes)
    summary = json.loads((outcomes[0].folder / "summary.json").read_text())
    default = next(row for row in summary["default_batteries"] if row["rid"] == control)
    rows = summary["participants"] if summary["complete"] else []
    return rank_programs({row["name"]: tally([Sitting(heat, row, default)]) for row in rows})


def in_a_tournament(scenario: Scenario, out: Path, seeds: int, buses: list[str]) -> list[Standing]:
    schedule = draw_up(scenario, out, seeds, buses)
    print("\n".join(schedule.describe()))
    with terminal.progress_bar() as progress:
        result = run_tournament(schedule, progress=progress)
    show_unfinished(result.outcomes)
    return result.standings


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--everyone", action="store_true")
    parser.add_argument("--seeds", type=int, default=4, choices=range(2, 100), metavar="N")
    parser.add_argument("--modes", nargs="*", default=MODES)
    for name, default in {"design": "TS", "start": "202408120000", "horizon": "7d", "bus": "CISD"}.items():
        parser.add_argument(f"--{name}", default=default)
    given = parser.parse_args()
    settings = {name: getattr(given, name) for name in ("design", "start", "horizon")}
    scenario = load_scenario(None, settings | {"participants": write_programs(given.out / "bidders", given.modes)})
    if given.everyone:
        tables = [in_a_tournament(scenario, given.out / "everyone", given.seeds, [])]
    else:
        alone = scenario.model_copy(
            update={"participants": [p for p in scenario.participants if p.name == "optimiser"]}
        )
        tables = [
            in_a_tournament(alone, given.out / "alone", given.seeds, [given.bus]),
            side_by_side(scenario, given.out / "side-by-side", given.bus),
        ]
    if not all(tables):
        return 1
    for standings in tables:
        terminal.show_table(standings_table(standings))
    low = next(each.low for each in tables[0] if each.name == "optimiser")
    claims = {
        "The optimiser beats the default offer by more than its interval": low is not None and low > 0,
        "No gaming bidder beats the optimiser": "optimiser" in [each.name for each in tables[-1] if each.rank == 1],
    }
    for claim, holds in claims.items():
        print(f"{claim}: {'yes' if holds else 'NO'}")
    return not all(claims.values())


if __name__ == "__main__":
    sys.exit(main())
