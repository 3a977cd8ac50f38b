"""What everyone may see: the competitions and their published leaderboards."""

import io

from fastapi import APIRouter, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from orchestrator.files.tables import write_rows
from orchestrator.portal import competitions
from orchestrator.portal.database import find
from orchestrator.portal.leaderboard import Standing, division_standings, overall_standings
from orchestrator.portal.tables import Account, Competition
from orchestrator.portal.web.requests import Db, Member, Posted, Visitor, field
from orchestrator.portal.web.responses import go, page
from orchestrator.store.summary import SCORE_PARTS

router = APIRouter()


@router.get("/")
def home(request: Request, db: Db) -> Response:
    listed = db.scalars(select(Competition).order_by(Competition.created_at.desc())).all()
    return page(request, "home", competitions=listed)


@router.get("/competitions/{competition_id}")
def competition_page(request: Request, db: Db, visitor: Visitor, competition_id: str) -> Response:
    competition = find(db, Competition, competition_id)
    own_entries = {
        division.id: entry
        for division in competition.divisions
        for entry in competitions.counted_entries(db, division)
        if visitor and entry.account_id == visitor.id
    }
    return page(
        request,
        "competition",
        competition=competition,
        holders={claim.battery: claim.account.name for claim in competition.claims},
        own_claim=visitor and competitions.claim_of(competition, visitor),
        can_choose=visitor and competitions.can_choose(competition, visitor),
        own_entries=own_entries,
    )


@router.post("/competitions/{competition_id}/battery")
def choose_battery(request: Request, db: Db, team: Member, form: Posted, competition_id: str) -> Response:
    competitions.choose_battery(db, find(db, Competition, competition_id), team, field(form, "battery"))
    return go(request, f"/competitions/{competition_id}", "The battery is yours. Now submit for each division.")


@router.get("/competitions/{competition_id}/leaderboard")
def leaderboard(request: Request, db: Db, visitor: Visitor, competition_id: str) -> Response:
    competition = find(db, Competition, competition_id)
    boards = _boards(db, competition, visitor)
    overall = overall_standings(boards) if len(boards) > 1 else []
    return page(request, "leaderboard", competition=competition, boards=boards, overall=overall)


@router.get("/competitions/{competition_id}/leaderboard.csv")
def leaderboard_table(db: Db, visitor: Visitor, competition_id: str) -> Response:
    header = ["division", "rank", "team", "battery", "bus", *(f"{part}_usd" for part in (*SCORE_PARTS, "profit"))]
    rows = (
        [design, each.rank, each.team, each.battery, each.bus, *each.parts.values(), each.total, int(each.is_excluded)]
        for design, standings in _boards(db, find(db, Competition, competition_id), visitor).items()
        for each in standings
    )
    write_rows(text := io.StringIO(), [*header, "excluded"], rows)
    headers = {"Content-Disposition": 'attachment; filename="leaderboard.csv"'}
    return Response(text.getvalue().encode("utf-8-sig"), headers=headers, media_type="text/csv")


def _boards(db: Session, competition: Competition, visitor: Account | None) -> dict[str, list[Standing]]:
    shown = ("published", "finished") if visitor and visitor.is_organiser else ("published",)
    return {each.design: division_standings(db, each) for each in competition.divisions if each.phase in shown}
