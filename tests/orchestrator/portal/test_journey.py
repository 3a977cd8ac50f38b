"""From signing up to the leaderboard, in a real browser, with programs in containers.

GRIDARENA_SCREENSHOTS=DIR keeps a picture of every page at both widths.
GRIDARENA_JOURNEY=postgresql takes it on that database.
"""

import os
import re
import subprocess
import sys
import tarfile
import zipfile

import pytest
import tomli_w
from playwright.sync_api import expect

from tests.needs import ROOT
from tests.orchestrator.portal.git_hosts import commit
from tests.orchestrator.portal.mail_server import mail_server
from tests.orchestrator.portal.people import PASSWORD, seller, served, wait_until, zipped
from tests.participant_sandbox.containers import need_base_image

DESKTOP, PHONE = {"width": 1200, "height": 700}, {"width": 360, "height": 700}
PATIENCE_MS = int(os.environ.get("GRIDARENA_PATIENCE_S", 500)) * 1000
# Within the small case's data.
DAY = "2024-08-17"


class Tab:
    def __init__(self, browser, address, faults):
        self.page = browser.new_context(base_url=address, viewport=DESKTOP).new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else faults.append(dialog))
        self.page.on("pageerror", lambda error: faults.append(error))
        self.page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        self.page.goto("/")

    def click(self, *names):
        for name in names:
            found = (self.page.get_by_role(role, name=name, exact=True) for role in ("button", "link"))
            next(found).or_(next(found)).last.click()
            self.page.wait_for_load_state()

    def fill(self, **fields):
        for name, value in fields.items():
            self.page.locator(f"[name={name}]").fill(value)

    def waits_for(self, text):
        main = self.page.locator("main")
        expect(main.get_by_text(text).or_(main.locator(".message.bad")).first).to_be_visible(timeout=PATIENCE_MS)
        self.sees(text)

    def sees(self, text):
        assert text in self.page.locator("main").inner_text()

    def look(self, name):
        """Nothing may stick out sideways on a phone."""
        for kind, size in (("phone", PHONE), ("desktop", DESKTOP)):
            self.page.set_viewport_size(size)
            assert self.page.evaluate("document.documentElement.scrollWidth") <= size["width"], name
            if folder := os.environ.get("GRIDARENA_SCREENSHOTS"):
                self.page.screenshot(path=f"{folder}/{name}-{kind}.png", full_page=True)

    def act(self, design, name):
        self.page.locator(f"#{design}").get_by_role("button", name=name, exact=True).click()
        self.page.wait_for_load_state()

    def upload(self, source, note, **more_files):
        self.fill(note=note)
        files = {"bidder/market_participant.py": source, "README.md": ""}
        content = zipped(files | {f"bidder/{name}.txt": text for name, text in more_files.items()})
        self.page.set_input_files("[name=archive]", {"name": "bidder.zip", "mimeType": "", "buffer": content})
        self.click("Submit")

    def score(self):
        return dollars(self.page.locator(".stats strong").first.inner_text())


def dollars(text):
    return float(re.sub("[$,]", "", text).replace("\N{MINUS SIGN}", "-"))


@pytest.fixture
def box():
    with mail_server() as box:
        yield box


@pytest.fixture
def flags(request, data, addresses, git_host, box):
    """For a portal with the built-in designs on a small case, and an organiser."""
    scenario = {"case": str(ROOT / "examples/cases/three_towns"), "services": addresses, "limits": {"time_factor": 10}}
    settings = {"scenario": scenario, "intake": {"git_hosts": [git_host.origin]}} | box.settings
    (data / "portal.toml").write_text(tomli_w.dumps(settings))
    on_postgres = os.environ.get("GRIDARENA_JOURNEY") == "postgresql"
    flags = [f"--database={request.getfixturevalue('new_postgres_database')()}"] if on_postgres else []
    command = [sys.executable, "-m", "orchestrator", "portal", "organiser", "Host", f"--data={data}", *flags]
    subprocess.run(command, input=PASSWORD, text=True, check=True)
    return flags


# A first run may have to build the images.
@pytest.mark.timeout(1800)
def test_two_teams_try_the_sandbox_compete_and_see_the_leaderboard(browser, docker_client, data, git_host, box, flags):
    need_base_image(docker_client)
    source = seller("import sys; print('<b>Offering</b> at step', sys.argv[1])")
    # This one proves its container by looking for the portal's folder.
    crasher = f"import os; raise SystemExit('Sees the portal: %s' % os.path.exists({str(data)!r}))"
    with served(data, *flags) as server:
        faults = []
        host, first, second = (Tab(browser, server.address, faults) for _ in range(3))
        for tab, name, email in ((first, "Volt Face", "volt@example.org"), (second, "Ohm & <Away>", "ohm@example.org")):
            tab.click("Create a team")
            tab.fill(name=name, organisation="Institute of Storage", email=email, password=PASSWORD)
            tab.look("sign-up")
            tab.click("Sign up")
        first.click("New submission")
        first.fill(keywords=f"horizon = 10\nstart_date = {DAY.replace('-', '')}1200\nmktSpec = MS")
        first.look("submit")
        first.upload(source, "First trial")
        define_competition(host)

        second.click("Competitions", "Winter Cup", "Submit for MS")
        second.upload(crasher, "Hasty entry")
        second.waits_for("It failed its check")
        second.sees("Sees the portal: False")
        second.look("entry-rejected")
        second.click("Winter Cup", "Submit for MS")
        second.upload(source.replace("return 110", "return 55"), "Final entry")
        read_trial(first, second)
        head = commit(git_host.root / "bidder", {"market_participant.py": source})
        for design in ("MS", "RHF"):
            first.click("Competitions", "Winter Cup", f"Submit for {design}")
            first.page.get_by_label("From git").check()
            first.fill(note=f"For {design}", repository=f"{git_host.origin}/bidder", branch="main")
            first.look("submit-from-git")
            first.click("Submit")
            first.waits_for(head)
        for tab in (second, first):
            tab.waits_for("It passed its check")
            tab.waits_for("On the public scenarios")
        first.look("entry")
        second.click("Choose for the final")
        second.sees("Chosen")
        second.look("competition")
        second.click("Leaderboard")
        second.sees("Running leaderboard")
        second.look("running-leaderboard")

        run_the_finals(host)
        scores = []
        for tab, note in ((first, "For MS"), (second, "Final entry")):
            tab.click("Dashboard")
            tab.look("dashboard")
            tab.click(note)
            tab.sees("only the organiser sees them")
            scores.append(tab.score())
        first.look("entry-done")
        second.click("Sign out")
        second.look("home")
        second.click("Leaderboard")
        second.look("leaderboard")
        listed = second.page.locator("#MS tr:not(.baseline) .number strong").all_inner_texts()
        assert list(map(dollars, listed)) == sorted(scores, reverse=True)
        assert second.page.locator("#MS .rank").all_inner_texts() == ["1", "2"]
        assert 0 not in scores
        assert second.page.locator("#RHF .rank").all_inner_texts() == ["1"]
        reset_password_by_mail(second, box)
        assert not faults
    subjects = [each["Subject"].split("] ")[1] for each in box.messages if each["To"] == "ohm@example.org"]
    about_entries = [f"{what}: Winter Cup, MS" for what in ("Entry rejected", "Entry accepted", "Results")]
    assert subjects == ["Welcome", *about_entries, "Set a new password"]


def define_competition(host):
    host.click("Sign in")
    host.fill(name="Host", password=PASSWORD)
    host.look("sign-in")
    host.click("Sign in", "New competition")
    host.fill(name="Winter Cup", description="An evening in three towns.", rules="- Work in **pairs**.\n- Cite code.")
    host.fill(scenarios=f"{DAY} 18:00 5m", public_scenarios=f"{DAY} 17:00 5m", buses="City", seeds="1")
    host.fill(seed="the same in every test")
    host.page.get_by_label("TS", exact=True).uncheck()
    host.look("define")
    host.click("Announce")


def run_the_finals(host):
    host.page.reload()
    host.sees("With 2 teams, it takes 3 runs and about")
    host.look("manage-open")
    for design in ("MS", "RHF"):
        host.act(design, "Close now")
        host.act(design, "Start")
    host.look("manage-running")
    for design in ("MS", "RHF"):
        host.act(design, "Publish")
    host.look("manage")
    with host.page.expect_download() as download:
        host.click("Download all entries")
    with zipfile.ZipFile(download.value.path()) as archive:
        assert sum(name.endswith("market_participant.py") for name in archive.namelist()) == 3
    host.click("3 of 3 runs done")
    host.look("runs")
    host.click("Organiser")
    host.look("organiser")
    host.click("Teams")
    host.look("teams")
    host.click("Volt Face")
    host.look("team")


def reset_password_by_mail(tab, box):
    tab.click("Sign in", "Lost your password?")
    tab.fill(name="ohm@example.org")
    tab.look("lost")
    tab.click("Send a link")
    (message,) = wait_until(lambda: [each for each in box.messages if "new password" in each["Subject"]])
    tab.page.goto(re.search(r"/reset/\S+", message.get_content())[0])
    tab.fill(password="a brand new password")
    tab.look("reset")
    tab.click("Set password")
    tab.fill(name="Ohm & <Away>", password="a brand new password")
    tab.page.get_by_role("button", name="Sign in").click()
    tab.waits_for("Your submissions")


def read_trial(first, second):
    """The page is not reloaded: it follows its run by itself."""
    first.waits_for("Download tar.gz")
    first.sees("Own offer used: 100%")
    first.sees("<b>Offering</b> at step 3")
    first.look("trial")
    with first.page.expect_download() as download:
        first.click("Download tar.gz")
    with tarfile.open(download.value.path()) as archive:
        assert "p00001/offers/offer_3.json" in archive.getnames()
    trial = first.page.url
    first.click("Open the report")
    first.page.locator(".chart").first.scroll_into_view_if_needed()
    first.page.locator(".chart.drawn").first.wait_for()
    assert first.page.evaluate("origin") == "null"
    own = second.page.url
    assert second.page.goto(trial).status == 404
    second.look("refusal")
    second.page.goto(own)
    first.page.goto("/account")
    first.fill(member="A Member", email="member@example.org")
    first.click("Add member", "Make a token")
    first.waits_for("GRIDARENA_TOKEN=ga_")
    first.look("account")
