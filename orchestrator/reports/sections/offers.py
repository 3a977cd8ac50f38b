"""Offers over time, as a median and a band."""

import numpy as np

from orchestrator.clock import STAMP_MINUTES
from orchestrator.reports.chart import BLUE, GREEN, ORANGE
from orchestrator.reports.history import History
from orchestrator.reports.offer_prices import Samples, call_stride, percentiles, pooled
from orchestrator.reports.page import Block, Section, Tabs, times
from orchestrator.reports.sections.axis import TimeAxis
from orchestrator.reports.standings import Standing, by_team

COLORS = {"Charge": BLUE, "Discharge": ORANGE, "Stored energy": GREEN}
NOTE = "The median and the 16 to 84% band of the blocks that entered the market, weighted by their size."


def team_offers_section(history: History, standings: list[Standing], offers: dict[str, Samples]) -> Section | None:
    """None unless some team has several batteries."""
    teams = by_team([one for one in standings if one.pid])
    if all(len(team) == 1 for team in teams):
        return None
    panes = {team[0].team: offer_charts(history, pooled(offers[one.rid] for one in team)) for team in teams}
    return Section("Offers by team", [Tabs(panes)])


def offer_charts(history: History, samples: Samples) -> list[Block]:
    axis, stride, charts = TimeAxis(history.minutes), call_stride(history), list[Block]()
    kinds = sorted({"PHYS" in spec.interval_kinds for spec in history.run.design.markets})
    for is_physical in kinds:
        chart = axis.chart(f"{'Real-time' if is_physical else 'Day-ahead'} offers", "$/MWh", height=250, note=NOTE)
        chart.wide, chart.layout["showlegend"] = len(kinds) == 1, True
        if is_physical and stride > 1:
            chart.note += f" One call in {stride} is shown."
        for name, color in COLORS.items():
            if len(rows := samples.get((is_physical, name), np.empty(0))):
                minutes, prices = percentiles(rows)
                last = minutes[-1] + (np.diff(minutes).min() if len(minutes) > 1 else STAMP_MINUTES)
                x, (low, median, high) = times(np.append(minutes, last)), np.hstack([prices, prices[:, -1:]])
                if (low != high).any():
                    chart.band(name, x, low, high, color, step=True)
                chart.line(name, x, median, color, step=True, legendgroup=name)
        if not chart.traces:
            chart.note = "It priced no blocks in these markets."
        charts.append(chart)
    return charts
