"""From signing up to the leaderboard, in a real browser, with programs in containers.

GRIDARENA_SCREENSHOTS=DIR keeps a picture of every page at both widths.
"""

import os
import re
import subprocess
import sys
import tarfile

import pytest
from playwright.sync_api import expect

from tests.orchestrator.portal.git_hosts import commit
from tests.orchestrator.portal.people import PASSWORD, SHORT_TRIAL, bidder, served, zipped
from tests.participant_sandbox.containers import need_base_image

DESKTOP, PHONE = {"width": 1200, "height": 700}, {"width": 360, "height": 700}
PATIENCE_MS = 500_000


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

    def upload(self, source, note):
        self.fill(note=note)
        content = zipped({"bidder/market_participant.py": source})
        self.page.set_input_files("[name=archive]", {"name": "bidder.zip", "mimeType": "", "buffer": content})
        self.click("Submit")

    def profit(self):
        return dollars(self.page.locator(".stats strong").first.inner_text())


def dollars(text):
    return float(re.sub("[$,]", "", text).replace("\N{MINUS SIGN}", "-"))


# A first run may have to build the images.
@pytest.mark.timeout(1800)
def test_two_teams_try_the_sandbox_compete_and_see_the_leaderboard(browser, docker_client, data, git_host):
    need_base_image(docker_client)
    command = [sys.executable, "-m", "orchestrator", "portal", "organiser", "Host", f"--data={data}"]
    subprocess.run(command, input=PASSWORD, text=True, check=True)
    # The second team's program proves its container by looking for the portal's folder.
    programs = {
        "Volt Face": bidder("import sys; print('<b>Offering</b> at step', sys.argv[1])"),
        "Ohm & <Away>": f"import os; raise SystemExit('Sees the portal: %s' % os.path.exists({str(data)!r}))",
    }
    with served(data) as server:
        faults = []
        host, first, second = (Tab(browser, server.address, faults) for _ in range(3))
        teams = dict(zip(programs, (first, second), strict=True))
        for name, tab in teams.items():
            tab.click("Create a team")
            tab.fill(name=name, organisation="Institute of Storage", password=PASSWORD)
            tab.look("sign-up")
            tab.click("Sign up", "New submission")
            tab.fill(keywords=SHORT_TRIAL)
            tab.look("submit")
            tab.upload(programs[name], "First trial")
        second.look("trial-running")
        define_competition(host)
        read_trials(first, second)

        for battery, (name, tab) in zip(("R00229", "R00235"), teams.items(), strict=True):
            tab.click("Competitions", "Winter Cup")
            tab.look("competition")
            tab.click(f"Choose {battery}", "Submit for TS")
            if tab is first:
                head = commit(git_host.root / "bidder", {"market_participant.py": programs[name]})
                tab.page.get_by_label("From git").check()
                tab.fill(note="Final entry", repository=f"{git_host.origin}/bidder", branch="main")
                tab.look("submit-from-git")
                tab.click("Submit")
                tab.waits_for(head)
            else:
                tab.upload(programs[name], "Final entry")
            tab.waits_for("This is your entry")
        second.look("entry")
        second.click("Dashboard")
        second.look("dashboard")

        host.page.reload()
        host.click("Close now", "Start")
        host.look("manage-running")
        host.waits_for("Finished")
        host.click("Publish")
        host.look("manage")
        host.click("Organiser")
        host.look("organiser")
        host.click("Teams")
        host.look("teams")
        host.click("Volt Face")
        host.look("team")

        profits = {}
        for name, tab in teams.items():
            tab.click("Dashboard", "Final entry")
            profits[name] = tab.profit()
            by_scenario = map(dollars, tab.page.locator(".lead strong").all_inner_texts())
            assert round(sum(by_scenario), 2) == profits[name]
        assert len(set(profits.values())) == 2
        first.look("entry-done")
        second.click("Sign out")
        second.look("home")
        second.click("Leaderboard")
        second.look("leaderboard")
        cells = second.page.locator("tbody strong").all_inner_texts()
        shown = list(zip(cells[::2], map(dollars, cells[1::2]), strict=True))
        assert shown == sorted(profits.items(), key=lambda pair: -pair[1])
        assert not faults


def define_competition(host):
    host.click("Sign in")
    host.fill(name="Host", password=PASSWORD)
    host.look("sign-in")
    host.click("Sign in", "New competition")
    host.fill(
        name="Winter Cup", description="Two January evenings.", scenarios="2024-01-15 18:00 5m\n2024-01-16 18:00 5m"
    )
    host.fill(seed="the same in every test")
    host.page.get_by_label("MS", exact=True).uncheck()
    host.look("define")
    host.click("Announce")


def read_trials(first, second):
    """Neither page is reloaded: each follows its run by itself."""
    second.waits_for("Download tar.gz")
    second.sees("Sees the portal: False")
    second.look("trial-with-errors")
    first.waits_for("Download tar.gz")
    first.sees("3 ok")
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
    assert second.page.goto(trial).status == 404
    second.look("refusal")
    first.page.goto("/account")
    first.click("Make a token")
    first.waits_for("GRIDARENA_TOKEN=ga_")
    first.look("account")
