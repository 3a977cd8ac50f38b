import io
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import update

from orchestrator.commands.portal import password
from orchestrator.errors import UserError
from orchestrator.portal.tables import Account, Attempt, Credential, now
from tests.orchestrator.portal.people import PASSWORD, complaint


def is_signed_in(person):
    return person.get("/account").url.path == "/account"


def api_status(portal, token):
    return portal.visitor().get("/api/v1/submissions", headers={"Authorization": f"Bearer {token}"}).status_code


def expire(portal, kind):
    with portal.site.session.begin() as db:
        db.execute(update(kind).values(expires_at=now() - timedelta(seconds=1)))


def test_signing_up_refuses_mistakes_and_keeps_what_was_typed(portal):
    portal.team("Volt Face")
    visitor = portal.visitor()
    for fields, reason in [
        ({"name": " volt  FACE"}, "is taken"),
        ({"name": "\uff36olt Face"}, "is taken"),
        ({"name": "Volt\u200bFace"}, "invisible or control character"),
        ({"name": "a\0b"}, "invisible or control character"),
        ({"name": " "}, "Name: is empty"),
        ({"name": "x" * 61}, "over 60 characters"),
        ({"password": "short"}, "use 10 to 200 characters"),
        ({"email": "nobody"}, "is not an address"),
    ]:
        answer = visitor.post("/sign-up", **{"name": "New", "password": PASSWORD, "organisation": "Lab 7"} | fields)
        assert (answer.status_code, reason in complaint(answer), 'value="Lab 7"' in answer.text) == (400, True, True)
    visitor.do("/sign-up", name="New", password=PASSWORD, is_organiser="1")
    assert [(each.name, each.is_organiser) for each in portal.rows(Account)] == [("Volt Face", False), ("New", False)]
    assert all(each.password_hash.startswith("$argon2id$") for each in portal.rows(Account))


def test_an_invitation_code_closes_the_door(portal):
    portal.configure(invitation_code="sésame")
    visitor = portal.visitor()
    assert "Invitation code" in complaint(visitor.post("/sign-up", name="A", password=PASSWORD, invitation="sesame"))
    visitor.do("/sign-up", name="A", password=PASSWORD, invitation="sésame")
    assert is_signed_in(visitor)


def test_a_session_ends_on_the_server(portal):
    team, copy = portal.team("A"), portal.visitor()
    copy.http.cookies.update(team.http.cookies)
    assert is_signed_in(copy)
    team.do("/sign-out")
    assert not is_signed_in(copy)
    assert is_signed_in(team.sign_in(" a "))
    expire(portal, Credential)
    assert not is_signed_in(team)


def test_signing_in_leads_only_to_our_own_pages(portal):
    team = portal.team("A")
    for wanted, reached in [("/account", "/account"), ("//else.test", "/dashboard"), ("/\\else.test", "/dashboard")]:
        assert team.do("/sign-in", name="A", password=PASSWORD, next=wanted).url == f"http://testserver{reached}"


def test_guessing_is_limited_even_in_parallel_and_locks_no_one_else_out(portal):
    portal.team("A")
    guessers = [portal.visitor("127.0.0.2") for _ in range(8)]
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda each: each.post("/sign-in", name="A", password="wrong"), guessers))
    assert sorted(answer.status_code for answer in answers) == [400] * 5 + [429] * 3
    answer = guessers[0].post("/sign-in", name="a", password=PASSWORD)
    assert (answer.status_code, is_signed_in(guessers[0])) == (429, False)
    assert 0 < int(answer.headers["Retry-After"]) <= 900
    owner = portal.visitor()
    for _ in range(6):
        owner.sign_in("A")
    expire(portal, Attempt)
    assert is_signed_in(guessers[0].sign_in("A"))


def test_one_address_cannot_guess_across_many_names(portal):
    visitor = portal.visitor()
    statuses = [visitor.post("/sign-in", name=f"team\0{n}", password="wrong").status_code for n in range(51)]
    assert statuses == [400] * 50 + [429]


def test_a_token_is_shown_once_and_only_its_owner_revokes_it(portal):
    team = portal.team("A")
    token = team.make_token()
    (row,) = (each for each in portal.rows(Credential) if each.kind == "token")
    assert token not in team.get("/account").text + repr(vars(row))
    assert portal.team("B").post(f"/account/tokens/{row.id}/revoke").status_code == 404
    assert (api_status(portal, token), api_status(portal, token[:-1])) == (200, 401)
    assert team.get("/api/v1/submissions").status_code == 401
    team.do(f"/account/tokens/{row.id}/revoke")
    assert api_status(portal, token) == 401


def test_a_new_password_ends_other_sessions_and_tokens(portal):
    team = portal.team("A")
    elsewhere, token = portal.visitor().sign_in("A"), team.make_token()
    assert team.post("/account/password", current="wrong", password="another password").status_code == 400
    team.do("/account/password", current=PASSWORD, password="another password")
    assert (is_signed_in(team), is_signed_in(elsewhere), api_status(portal, token)) == (True, False, 401)
    elsewhere.do("/sign-in", name="A", password="another password")


def test_a_lost_password_is_replaced_from_the_command_line(portal, monkeypatch):
    team, url = portal.team("A"), portal.site.database.url
    database = url.render_as_string() if url.get_backend_name() == "postgresql" else None
    monkeypatch.setattr("sys.stdin", io.StringIO("another password\r\n"))
    with pytest.raises(UserError, match="no account called 'B'"):
        password("B", portal.site.data, database)
    password("a", portal.site.data, database)
    assert not is_signed_in(team)
    team.do("/sign-in", name="A", password="another password")
