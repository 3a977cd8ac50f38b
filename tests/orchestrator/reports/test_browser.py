"""The pages in a real browser. `opened` fails on any console error or network request."""

import json
from decimal import Decimal

import pytest

from orchestrator.reports.compare import compare_runs
from orchestrator.reports.comparison_page import comparison_page
from orchestrator.reports.page import Chart, Page, Section
from orchestrator.reports.standings import AGEING_PARTS, REVENUE_PARTS
from tests.orchestrator.reports.entrants import FORMULA, MARKUP, PLAIN, ledger_totals
from tests.pages import draw_charts, opened

CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"


@pytest.fixture(scope="module")
def report(browser, contest):
    """The page that the run itself wrote."""
    with opened(browser, contest / "report.html") as page:
        yield page


def cents(texts):
    return [Decimal(text.replace(",", "")) for text in texts]


def test_the_pages_totals_equal_the_ledgers(report, run):
    *rows, total = report.locator("table[aria-label=Participants] tr:has(td)").evaluate_all(CELLS)
    expected = ledger_totals(run)
    scores = {
        row["rid"]: row["profit"] for row in json.loads((run.folder / "summary.json").read_text())["participants"]
    }
    assert [row[2] for row in rows] == sorted(scores, key=lambda rid: -scores[rid])
    for _, _, rid, _, *figures, _ in rows:
        *parts, profit = cents(figures)
        wanted = [expected[rid][part] for part in (*REVENUE_PARTS, *AGEING_PARTS)]
        # The largest part of degradation takes the odd cents of four roundings.
        assert list(map(float, parts)) == pytest.approx(wanted, abs=0.02)
        assert sum(parts) == profit == Decimal(f"{scores[rid]:.2f}")
    assert cents(total[4:-1]) == [sum(column) for column in zip(*(cents(row[4:-1]) for row in rows), strict=True)]
    assert all(cents(total[4:-1])), "the contest must exercise every part"


def test_names_stay_text_in_tables_tabs_and_charts(report):
    assert set(report.locator("table[aria-label=Participants] tbody td:nth-child(2)").all_text_contents()) == {
        MARKUP,
        FORMULA,
        PLAIN,
    }
    report.get_by_role("tab", name="(R00230)").click()
    draw_charts(report)
    assert "<b>key" in report.locator("table[aria-label='Verdicts and repairs']:visible").text_content()
    assert report.locator("main img, main a, main b, main script:not([type])").count() == 0
    assert any(text.startswith("</script><img") for text in report.locator(".legendtext").all_text_contents())


def test_every_visible_chart_draws_something(report):
    drawn = "charts => charts.map(chart => [chart.ariaLabel, chart.querySelectorAll('.trace path').length])"
    charts = dict(report.locator(".chart:visible").evaluate_all(drawn))
    assert len(charts) >= 15
    assert [name for name, paths in charts.items() if not paths] == []


def test_charts_of_time_zoom_together(report):
    report.evaluate(
        """Plotly.relayout(document.querySelector('[aria-label="System price"]'),
        {'xaxis.range[0]': '2024-08-17 18:00', 'xaxis.range[1]': '2024-08-17 18:10'}).then(() => null)"""
    )
    shown = report.locator(".chart[aria-label='Generation mix']").evaluate("chart => chart.layout.xaxis.range")
    assert shown == ["2024-08-17 18:00", "2024-08-17 18:10"]


def test_a_chart_shows_whole_names_as_text(browser, tmp_path):
    chart = Chart(MARKUP, y=MARKUP).bars(MARKUP, [MARKUP, "a &amp; b"], [1, 2]).bars("other", [MARKUP], [3])
    with opened(browser, Page(MARKUP, MARKUP, [Section(MARKUP, [chart])]).write(tmp_path / "page.html"), 400) as page:
        assert page.title() == MARKUP
        assert page.locator(".xtick text").all_text_contents() == [MARKUP, "a &amp; b"]
        assert page.locator(".legendtext").all_text_contents() == [MARKUP, "other"]
        assert page.locator("main a, img").count() == 0


def test_the_comparison_loads_and_fits_a_phone(browser, contest, make_run, tmp_path):
    path = comparison_page(compare_runs([make_run(), contest])).write(tmp_path / "comparison.html")
    with opened(browser, path, 390) as page:
        assert MARKUP in page.locator("table[aria-label=Runs]").text_content()
        assert "differ in seed" in " ".join(page.locator(".warning").all_text_contents())
        assert page.locator(".chart.drawn").count() == 4
        assert page.evaluate("document.documentElement.scrollWidth") == 390
