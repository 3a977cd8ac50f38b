import random
import tempfile
from pathlib import Path

import pytest

from orchestrator.errors import UserError
from orchestrator.portal.intake.deploy_keys import new_private_key, public_key
from orchestrator.portal.intake.program import Source, take_in
from orchestrator.portal.intake.repositories import allowed_scheme
from orchestrator.portal.settings import PortalSettings
from tests.orchestrator.portal.git_hosts import commit, git, http_host, ssh_host

MAIN = "market_participant.py"
LISTED = ("https://git.test", "ssh://git.test", "https://other.test:8443")


@pytest.fixture
def fetch(tmp_path, git_host):
    def run(address, branch="", key="", **limits):
        settings = PortalSettings(intake={"git_hosts": [git_host.origin]} | limits)
        source = Source(address if "://" in address else f"{git_host.origin}/{address}", branch=branch)
        return take_in(source, "", key, settings, tmp_path / "known hosts", Path(tempfile.mkdtemp(dir=tmp_path)))

    return run


@pytest.mark.parametrize(
    ("address", "scheme"),
    [
        ("https://git.test/team/bidder.git", "https"),
        ("https://GIT.test:443/team/bidder", "https"),
        ("https://other.test:8443/bidder/", "https"),
        ("git@git.test:team/bidder.git", "ssh"),
        ("ssh://git@git.test/~team/bidder", "ssh"),
    ],
)
def test_listed_addresses(address, scheme):
    assert allowed_scheme(address, LISTED) == scheme


@pytest.mark.parametrize(
    "address",
    [
        *("http://git.test/a", "git://git.test/a", "https://git.test:444/a", "https://other.test/a"),
        *("https://git.test.else.test/a", "https://git.test@else.test/a", "https://else.test#@git.test/a"),
        *("https://me:secret@git.test/a", "https://git.test\\@else.test/a", "https://git.test/a/../b"),
        *("git@else.test:a", "git@git.test:-a", "ssh://-v@git.test/a", "--bare", "ext::true", "ext://git.test/a"),
        *("file:///a", "/a", "a", "https://git.test/a b", "https://git.test/a\n", "https://gït.test/a"),
    ],
)
def test_any_other_address_is_refused_by_its_spelling_alone(address):
    with pytest.raises(UserError, match=r"^Repository: ") as refusal:
        allowed_scheme(address, LISTED)
    assert "secret" not in str(refusal.value)


def test_the_branch_is_fetched_as_committed_and_its_commit_recorded(tmp_path, fetch):
    folder = tmp_path / "bidder"
    first = commit(folder, {MAIN: "# $Format:%H$\n", ".gitattributes": "* export-ignore export-subst eol=crlf"})
    git(folder, "switch", "-c", "idea/2")
    second = commit(folder, {"data/more.txt": "more"})
    git(folder, "switch", "main")
    default, chosen = fetch("bidder"), fetch("bidder", "idea/2")
    assert (default.fingerprint, chosen.fingerprint) == (first, second)
    assert {path.name for path in default.folder.iterdir()} == {MAIN, ".gitattributes"}
    assert (chosen.folder / MAIN).read_bytes() == b"# $Format:%H$\n"
    assert (chosen.folder / "data" / "more.txt").read_text() == "more"


def test_neither_an_address_nor_a_redirect_reaches_an_unlisted_server(tmp_path, git_host, fetch):
    commit(tmp_path / "bidder", {MAIN: ""})
    with http_host(tmp_path) as unlisted:
        git_host.moved_to = f"{unlisted.origin}/bidder"
        with pytest.raises(UserError, match="is not on the organiser's list"):
            fetch(git_host.moved_to)
        with pytest.raises(UserError, match=r"cannot be cloned .*302"):
            fetch("moved")
        assert unlisted.requests == []


def test_submodules_are_not_fetched_and_no_hook_or_filter_runs(tmp_path, git_host, fetch, monkeypatch):
    mark, folder = tmp_path / "mark", tmp_path / "bidder"
    library = commit(tmp_path / "library", {"code.py": ""})
    modules = f'[submodule "lib"]\npath = lib\nurl = {git_host.origin}/library\n'
    commit(folder, {MAIN: "", ".gitmodules": modules, ".gitattributes": "* filter=mark"})
    git(folder, "update-index", "--add", "--cacheinfo", f"160000,{library},lib")
    commit(folder, {})
    # As the account that runs the portal might have set git up.
    (hooks := tmp_path / "hooks").mkdir()
    for name in ("post-checkout", "reference-transaction"):
        (hooks / name).write_text(f"#!/bin/sh\ntouch {mark}\n")
        (hooks / name).chmod(0o755)
    (tmp_path / ".gitconfig").write_text(f'[core]\nhooksPath = {hooks}\n[filter "mark"]\nsmudge = touch {mark}\n')
    monkeypatch.setenv("HOME", str(tmp_path))
    program = fetch("bidder")
    assert list((program.folder / "lib").iterdir()) == []
    assert not [path for path in git_host.requests if "library" in path]
    assert program.remarks[0].startswith("Submodules are not fetched")
    assert not mark.exists()


def test_a_link_is_refused(tmp_path, fetch):
    commit(folder := tmp_path / "bidder", {MAIN: ""})
    (folder / "up").symlink_to("..")
    git(folder, "add", "up")
    commit(folder, {})
    with pytest.raises(UserError, match="'up' is a link"):
        fetch("bidder")


def test_size_and_time_are_capped(tmp_path, fetch):
    commit(tmp_path / "heavy", {MAIN: "", "noise": random.Random(0).randbytes(3 * 2**19)})
    commit(tmp_path / "swelling", {MAIN: "", "zeros": bytes(2**22)})
    with pytest.raises(UserError, match="over 1 MB"):
        fetch("heavy", upload_mb=1)
    assert fetch("heavy", upload_mb=2).size_bytes == 3 * 2**19
    with pytest.raises(UserError, match="unpacks to over 2 MB"):
        fetch("swelling", upload_mb=1, unpacked_mb=2)
    with pytest.raises(UserError, match=r"took over 0\.3 s"):
        fetch("stalls", clone_seconds=0.3)


def test_mistakes_are_named(tmp_path, fetch):
    commit(tmp_path / "bidder", {MAIN: ""})
    git(tmp_path, "init", "empty")
    for address, branch, reason in [
        ("bidder", "mian", "has no such branch"),
        ("bidder", "--bare", "is not a branch's name"),
        ("bider", "", "cannot be cloned .*not found"),
        ("empty", "", "has no commit"),
    ]:
        with pytest.raises(UserError, match=reason):
            fetch(address, branch)


def test_a_private_repository_opens_only_to_its_teams_deploy_key(tmp_path, fetch):
    head, own_key = commit(tmp_path / "private", {MAIN: ""}), new_private_key()
    with ssh_host(tmp_path, public_key(own_key)) as origin:
        address = f"{origin}/private".replace("://", "://git@")
        assert fetch(address, key=own_key, git_hosts=[origin]).fingerprint == head
        with pytest.raises(UserError, match=r"Permission denied.*add your deploy key"):
            fetch(address, key=new_private_key(), git_hosts=[origin])
    assert "127.0.0.1" in (tmp_path / "known hosts").read_text()
