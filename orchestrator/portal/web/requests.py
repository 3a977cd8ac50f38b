"""What routes depend on: the database, who is asking, and what they sent."""

import secrets
from collections.abc import AsyncIterator, Iterator
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy.orm import Session
from starlette.datastructures import FormData
from starlette.types import Message

from orchestrator.portal import accounts
from orchestrator.portal.refusals import ForbiddenError, NotSignedInError, TooLargeError
from orchestrator.portal.site import Site
from orchestrator.portal.tables import Account

MAX_FORM_BYTES = 2**18


async def _site(request: Request) -> Site:
    return request.app.state.site


Portal = Annotated[Site, Depends(_site)]


def _database(site: Portal) -> Iterator[Session]:
    with site.session() as db:
        yield db


# Closed before the answer is sent, so that a slow download holds no connection.
Db = Annotated[Session, Depends(_database, scope="function")]


def _visitor(request: Request, db: Db) -> Account | None:
    secret = request.session.get("secret")
    account = accounts.holder(db, "session", secret) if secret else None
    # Nor does a slow upload.
    db.commit()
    request.state.viewer = account and {"name": account.name, "is_organiser": account.is_organiser}
    return account


Visitor = Annotated[Account | None, Depends(_visitor)]


async def _member(account: Visitor) -> Account:
    if account is None:
        raise NotSignedInError("Sign in first.")
    return account


Member = Annotated[Account, Depends(_member)]


async def organiser_only(account: Member) -> None:
    if not account.is_organiser:
        raise ForbiddenError("This is for organisers.")


def _bearer(request: Request, db: Db) -> Account:
    """The API never looks at cookies, so another site cannot make a browser call it."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    account = accounts.holder(db, "token", token.strip()) if scheme.lower() == "bearer" else None
    db.commit()
    if account is None:
        raise NotSignedInError("The portal does not know that token; make one on your Account page.")
    return account


Bearer = Annotated[Account, Depends(_bearer)]


def csrf_token(request: Request) -> str:
    return request.session.setdefault("csrf", secrets.token_urlsafe(24))


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def field(form: FormData, name: str) -> str:
    value = form.get(name)
    return value if isinstance(value, str) else ""


async def _posted(request: Request) -> AsyncIterator[FormData]:
    """Empty unless it is a POST. Every page depends on this, so that no form can go without its check."""
    if request.method != "POST":
        yield FormData()
        return
    may_upload = request.scope["path"] == "/submissions" and request.state.viewer
    async with _limited(request, bool(may_upload)).form(max_files=1, max_fields=100) as form:
        expected, given = request.session.get("csrf"), field(form, "csrf")
        is_foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign or not expected or not secrets.compare_digest(given.encode(errors="replace"), expected.encode()):
            raise ForbiddenError("This form has expired or came from another site; reload its page and try again.")
        yield form


Posted = Annotated[FormData, Depends(_posted)]
PAGE_GUARDS = [Depends(_visitor), Depends(_posted)]


async def _uploaded(request: Request, _: Bearer) -> AsyncIterator[FormData]:
    async with _limited(request, True).form(max_files=1, max_fields=100) as form:
        yield form


Uploaded = Annotated[FormData, Depends(_uploaded)]


def _limited(request: Request, may_upload: bool) -> Request:
    """The same request, refused as soon as it claims or proves to be too long."""
    upload_mb = request.app.state.site.settings.intake.upload_mb
    left = MAX_FORM_BYTES + may_upload * (upload_mb << 20)
    refusal = TooLargeError(
        f"The upload is over {upload_mb:,} MB; keep only what the program needs."
        if may_upload
        else f"The form is over {MAX_FORM_BYTES >> 10} kB; shorten it, or sign in again if it had a file."
    )
    if int(request.headers.get("content-length", 0)) > left:
        raise refusal

    async def receive() -> Message:
        nonlocal left
        message = await request.receive()
        left -= len(message.get("body", b""))
        if left < 0:
            raise refusal
        return message

    return Request(request.scope, receive)
