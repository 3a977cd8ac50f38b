"""Rate limits. They are in the database, so a restart forgives nothing."""

import hashlib
import math
import threading
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from orchestrator.portal.refusals import TooManyError
from orchestrator.portal.tables import Attempt, now

_counting = threading.Lock()


class Rate(NamedTuple):
    # A plural, for the message.
    what: str
    most: int
    minutes: int


def spend(db: Session, *uses: tuple[Rate, str]) -> list[str]:
    """Use each rate once, on behalf of its subject, or none of them. Commits, and returns what `refund` takes."""
    keys = [hashlib.sha256(ascii((rate.what, subject)).encode()).hexdigest() for rate, subject in uses]
    with _counting:
        moment, attempts = now(), []
        for (rate, _), key in zip(uses, keys, strict=True):
            live = select(func.count(), func.min(Attempt.expires_at)).where(
                Attempt.key == key, Attempt.expires_at > moment
            )
            count, freed_at = db.execute(live).one()
            if count >= rate.most:
                wait_s = math.ceil((freed_at - moment).total_seconds())
                raise TooManyError(f"Too many {rate.what}; try again in {math.ceil(wait_s / 60)} min.", wait_s)
            attempts.append(Attempt(key=key, expires_at=moment + timedelta(minutes=rate.minutes)))
        db.execute(delete(Attempt).where(Attempt.expires_at <= moment))
        db.add_all(attempts)
        db.commit()
    return [attempt.id for attempt in attempts]


def refund(db: Session, attempt_ids: list[str]) -> None:
    db.execute(delete(Attempt).where(Attempt.id.in_(attempt_ids)))
    db.commit()
