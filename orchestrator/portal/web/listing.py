"""A page of submissions, newest first."""

import re
from typing import Any, NamedTuple

from fastapi import Request
from sqlalchemy import select
from sqlalchemy.orm import Session

from orchestrator.portal.leaderboard import entry_parts
from orchestrator.portal.running.queue import places
from orchestrator.portal.submissions import status_of
from orchestrator.portal.tables import Account, State, Submission

PAGE_SIZE = 25


class Line(NamedTuple):
    submission: Submission
    status: str
    # Its place in the queue.
    place: int | None
    profit: float | None


def line_of(submission: Submission, queue: dict[str, int]) -> Line:
    status, trial, profit = status_of(submission), submission.trial, None
    if trial and trial.state == State.DONE:
        profit = trial.scores[trial.pids[submission.id]]["profit"]
    elif submission.division and status in ("done", "excluded"):
        profit = round(sum(entry_parts(submission.division, submission).values()), 2) + 0.0
    return Line(submission, status, queue.get(trial.id) if trial else None, profit)


def listing(request: Request, db: Session, team: Account | None) -> dict[str, Any]:
    """Everyone's, without a team."""
    asked = request.query_params.get("page", "")
    number = int(asked) if re.fullmatch(r"[1-9][0-9]{0,5}", asked) else 1
    query = select(Submission).order_by(Submission.created_at.desc()).offset((number - 1) * PAGE_SIZE)
    if team:
        query = query.where(Submission.account_id == team.id)
    rows = db.scalars(query.limit(PAGE_SIZE + 1)).all()
    queue = places(db) if any(row.trial and row.trial.state == State.QUEUED for row in rows) else {}
    lines = [line_of(row, queue) for row in rows[:PAGE_SIZE]]
    return {"lines": lines, "page_number": number, "has_more": len(rows) > PAGE_SIZE}
