"""The rules of a competition, from choosing a battery to publishing. Every change locks the competition's row."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from orchestrator.errors import UserError
from orchestrator.portal.database import lock
from orchestrator.portal.refusals import ForbiddenError, typed
from orchestrator.portal.running.packer import remove_files
from orchestrator.portal.running.scenarios import division_scenarios
from orchestrator.portal.site import Site
from orchestrator.portal.tables import Account, Claim, Competition, Division, Run, State, Submission, now


def claim_of(competition: Competition, team: Account) -> Claim | None:
    return next((claim for claim in competition.claims if claim.account_id == team.id), None)


def can_choose(competition: Competition, team: Account) -> bool:
    """A team keeps its battery once any division has started."""
    is_open = any(division.is_open(now()) for division in competition.divisions)
    is_bound = claim_of(competition, team) and any(division.started_at for division in competition.divisions)
    return is_open and not is_bound and not team.is_organiser


def choose_battery(db: Session, competition: Competition, team: Account, battery: str) -> None:
    _refuse_organiser(team)
    lock(db, competition)
    own, battery = claim_of(competition, team), battery.strip().upper()
    if not (own and own.battery.upper() == battery):
        if not can_choose(competition, team):
            raise UserError("A battery can be chosen while a window is open, and changed until a division starts.")
        taken = {claim.battery for claim in competition.claims}
        free = {name.upper(): name for name in competition.batteries if name not in taken}
        if battery not in free:
            listing = ", ".join(f"{name} ({competition.batteries[name]})" for name in free.values())
            mend = f"choose {listing}" if free else "ask the organiser, since none is"
            raise UserError(f"Battery: {battery[:40]!r} is not free; {mend}.")
        if own:
            own.battery = free[battery]
        else:
            competition.claims.append(Claim(account_id=team.id, battery=free[battery]))
    db.commit()


def release_battery(db: Session, competition: Competition, claim: Claim) -> None:
    lock(db, competition)
    if any(
        entry.account_id == claim.account_id for each in competition.divisions for entry in counted_entries(db, each)
    ):
        raise UserError("That team has submitted, so it keeps its battery; exclude its entry instead.")
    db.delete(claim)
    db.commit()


def check_entrant(db: Session, division: Division, team: Account, moment: datetime) -> None:
    _refuse_organiser(team)
    if not division.is_open(moment):
        when = "opens" if moment < division.opens_at else "closed"
        raise UserError(
            f"The window for {division.design} {when} at "
            f"{division.opens_at if when == 'opens' else division.closes_at:%Y-%m-%d %H:%M} UTC."
        )
    if not claim_of(division.competition, team):
        raise UserError("Choose a battery first, on the competition's page or with --battery.")


def counted_entries(db: Session, division: Division) -> list[Submission]:
    """Each team's last submission, in the order of their names."""
    entries = db.scalars(select(Submission).where(Submission.division_id == division.id, ~Submission.is_replaced))
    return sorted(entries, key=lambda entry: entry.account.name_key)


def set_window(db: Session, division: Division, opens_at: datetime, closes_at: datetime) -> None:
    lock(db, division.competition)
    if division.started_at:
        raise UserError(f"{division.design} has been started, so its window stays closed.")
    division.opens_at, division.closes_at = opens_at, closes_at
    db.commit()


def start_division(site: Site, db: Session, division: Division) -> None:
    """Queue a run for each scenario. Later, it resumes them, or starts afresh if other entries now take part."""
    lock(db, division.competition)
    if now() < division.closes_at:
        raise UserError(f"The window for {division.design} has not closed; wait, or close it now.")
    if division.phase == "running":
        raise UserError(f"{division.design} is already running.")
    entries = [entry for entry in counted_entries(db, division) if entry.exclusion is None]
    if not entries:
        raise UserError(f"{division.design} has no entry to run; extend its window, or take back an exclusion.")
    pids = {entry.id: f"p{number:05}" for number, entry in enumerate(entries, 1)}
    replaced = [run for run in division.runs if run.pids != pids]
    if division.runs and not replaced:
        if division.phase != "stopped":
            raise UserError(f"{division.design} has already been run with these entries.")
        for run in division.runs:
            if run.state != State.DONE:
                run.state, run.error, run.finished_at, run.is_packed = State.QUEUED, "", None, False
    else:
        scenarios = division_scenarios(site, division, entries)
        for run in replaced:
            db.delete(run)
        division.runs = [Run(number=number, scenario=each, pids=pids) for number, each in enumerate(scenarios, 1)]
    division.started_at, division.is_published = now(), False
    db.commit()
    for run in replaced:
        remove_files(site, run.id)
    site.queue_changed.set()


def exclude(db: Session, entry: Submission, reason: str | None) -> None:
    """It scores zero, and is left out of any later run. No reason takes the exclusion back."""
    if entry.division is None:
        raise UserError("That is a sandbox trial; only a competition entry can be excluded.")
    lock(db, entry.division.competition)
    if reason is None and entry.division.is_published and any(entry.id not in run.pids for run in entry.division.runs):
        raise UserError("That entry was not run; withdraw the leaderboard first, then run the division again.")
    entry.exclusion = None if reason is None else typed(reason, "Reason", 300, required=True)
    db.commit()


def publish(db: Session, division: Division, is_published: bool) -> None:
    lock(db, division.competition)
    if is_published:
        if division.phase not in ("finished", "published"):
            raise UserError(f"{division.design} has not finished; publish it when all its runs are done.")
        for entry in counted_entries(db, division):
            if entry.exclusion is None and entry.id not in division.runs[0].pids:
                raise UserError(f"{entry.account.name} was not in the runs; run the division again, or exclude it.")
    division.is_published = is_published
    db.commit()


def delete_competition(db: Session, competition: Competition) -> None:
    lock(db, competition)
    if any(counted_entries(db, division) for division in competition.divisions):
        raise UserError("Teams have submitted to this competition, so it cannot be deleted.")
    for row in (*competition.claims, *competition.divisions, competition):
        db.delete(row)
    db.commit()


def _refuse_organiser(account: Account) -> None:
    if account.is_organiser:
        raise ForbiddenError("An organiser knows the weather, and so cannot compete; sign up as a team.")
