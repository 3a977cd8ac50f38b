"""Scores, added up over a division's scenarios and over a competition's divisions."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy.orm import Session

from orchestrator.portal.competitions import counted_entries
from orchestrator.portal.tables import Division, Submission
from orchestrator.store.summary import SCORE_PARTS


@dataclass
class Standing:
    team: str
    battery: str
    bus: str
    # Dollars by score part, or by division.
    parts: dict[str, float]
    is_excluded: bool = False
    rank: int = 0

    @property
    def total(self) -> float:
        return _sum(self.parts.values())


def entry_parts(division: Division, entry: Submission) -> dict[str, float]:
    runs = [run for run in division.runs if entry.id in run.pids and entry.exclusion is None]
    return {part: _sum(run.scores[run.pids[entry.id]][part] for run in runs) for part in SCORE_PARTS}


def division_standings(db: Session, division: Division) -> list[Standing]:
    """For a division whose runs are all done."""
    competition, standings = division.competition, []
    batteries = {claim.account_id: claim.battery for claim in competition.claims}
    for entry in counted_entries(db, division):
        battery, parts = batteries[entry.account_id], entry_parts(division, entry)
        is_excluded = entry.exclusion is not None
        standings.append(Standing(entry.account.name, battery, competition.batteries[battery], parts, is_excluded))
    return _ranked(standings)


def overall_standings(by_design: dict[str, list[Standing]]) -> list[Standing]:
    """A division that a team did not enter adds nothing."""
    teams: dict[str, Standing] = {}
    for design, standings in by_design.items():
        for each in standings:
            blank = Standing(each.team, each.battery, each.bus, dict.fromkeys(by_design, 0.0))
            teams.setdefault(each.team, blank).parts[design] = each.total
    return _ranked(list(teams.values()))


def _ranked(standings: list[Standing]) -> list[Standing]:
    """Equal totals share a rank."""
    totals = sorted((each.total for each in standings), reverse=True)
    for each in standings:
        each.rank = totals.index(each.total) + 1
    return sorted(standings, key=lambda each: (each.rank, each.team.casefold()))


def _sum(dollars: Iterable[float]) -> float:
    return round(sum(dollars), 2) + 0.0
