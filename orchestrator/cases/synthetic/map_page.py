"""A grid's map and tables."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from orchestrator.cases.synthetic.circuits import HIGH, TRANSFORMER, Branch, Build
from orchestrator.cases.synthetic.grid import Grid
from orchestrator.cases.synthetic.nodes import Nodes
from orchestrator.reports.chart import BLUE, GREEN, GREY, NAVY, RED, faded
from orchestrator.reports.page import Chart, Column, Page, Section, Stat, Stats, Table

MOST_LABELS = 40
MOST_NODES_SHOWN = 5000


def write_map(path: Path, name: str, grid: Grid, nodes: Nodes) -> Path:
    subtitle = f"A synthetic grid from {len(nodes):,} nodes. It is no map of any real network."
    sections = [Section("Map", [_figures(grid), _map(grid, nodes)]), Section("Lines", [_lines(grid)])]
    return Page(name, subtitle, [*sections, Section("Buses", [_buses(grid)])]).write(path)


def by_build(grid: Grid) -> dict[Build, list[Branch]]:
    found = defaultdict(list)
    for branch in grid.branches:
        found[branch.build].append(branch)
    return found


def _figures(grid: Grid) -> Stats:
    figures = [Stat("Buses", f"{len(grid.names):,}")]
    for build, branches in by_build(grid).items():
        circuits, miles = sum(each.circuits for each in branches), sum(each.miles for each in branches)
        if build == TRANSFORMER:
            figures.append(Stat("Substations", f"{len(branches):,}", f"{circuits:,} transformers"))
        else:
            figures.append(
                Stat(f"{build.name} lines", f"{len(branches):,}", f"{circuits:,} circuits, {miles:,.0f} miles")
            )
    figures.append(Stat("Peak load", f"{grid.peak_load_mw.sum():,.0f} MW"))
    return Stats([*figures, Stat("Capacity", f"{grid.buses.capacity_mw.sum():,.0f} MW")])


def _map(grid: Grid, nodes: Nodes) -> Chart:
    buses, stretch = grid.buses, 1 / np.cos(np.radians(grid.buses.latitude.mean()))
    layout = {"hovermode": "closest", "yaxis": {"scaleanchor": "x", "scaleratio": stretch, "fixedrange": False}}
    note = "Thicker lines have more circuits, and larger buses more MW. Point at a bus or a line's middle for figures."
    chart = Chart("Buses and lines", "Latitude", "Longitude", note, wide=True, height=720, layout=layout)
    shown = np.argsort(-nodes.mw.sum(axis=1))[:MOST_NODES_SHOWN]
    for label, mw, color in (("Load nodes", nodes.load_mw, GREY), ("Plants", nodes.capacity_mw, GREEN)):
        rows = shown[mw[shown] > 0]
        chart.points(label, nodes.longitude[rows], nodes.latitude[rows], faded(color, 0.45), size=4, hoverinfo="skip")
    for build, branches in by_build(grid).items():
        if build != TRANSFORMER:
            _draw_lines(chart, grid, build, branches)
    size_mw = buses.mw.sum(axis=1)
    return chart.add(
        name="Buses",
        x=buses.longitude,
        y=buses.latitude,
        mode="markers+text" if len(buses) <= MOST_LABELS else "markers",
        marker={
            "color": NAVY,
            "opacity": 1,
            "size": 4 + 14 * np.sqrt(size_mw / size_mw.max()),
            "line": {"color": "white", "width": 1},
        },
        text=grid.names,
        textposition=["bottom center" if name.endswith("E") else "top center" for name in grid.names],
        textfont={"size": 15, "color": NAVY, "weight": 700},
        hoverinfo="text",
        hovertext=[
            f"Bus {name}\n{load:,.0f} MW of peak load\n{capacity:,.0f} MW of capacity"
            for name, load, capacity in zip(grid.names, grid.peak_load_mw, buses.capacity_mw, strict=True)
        ],
    )


def _draw_lines(chart: Chart, grid: Grid, build: Build, branches: list[Branch]) -> None:
    color, thinnest = (BLUE, 0.8) if build == HIGH else (RED, 1.5)
    ends = np.array([(branch.start, branch.end) for branch in branches])
    east, north = grid.buses.longitude[ends], grid.buses.latitude[ends]
    # A trace has one width, so there is one for each doubling of the circuits.
    doublings = np.log2([branch.circuits for branch in branches]).astype(int)
    for level in np.unique(doublings).tolist():
        x, y = (
            np.pad(each[doublings == level], ((0, 0), (0, 1)), constant_values=np.nan).ravel() for each in (east, north)
        )
        style = {"legendgroup": build.name, "showlegend": level == doublings.min(), "hoverinfo": "skip"}
        chart.line(build.name, x, y, faded(color, 0.8), width=thinnest * (1 + 0.8 * level), **style)
    texts = [
        f"Line {grid.line_id(branch)}, {branch.miles:,.0f} miles\n{branch.circuits} x {build.rating_mw:,.0f} MW"
        for branch in branches
    ]
    style = {"legendgroup": build.name, "showlegend": False, "hoverinfo": "text", "hovertext": texts, "opacity": 0}
    chart.points(build.name, east.mean(axis=1), north.mean(axis=1), color, **style)


def _lines(grid: Grid) -> Table:
    figures = {"Miles": ",.1f", "Circuits": "d", "Ohms at 345 kV": ",.2f", "Limit MW": ",.0f", "Design flow MW": ",.0f"}
    rows = [
        (grid.line_id(each), each.build.name, each.miles, each.circuits, each.ohms, each.limit_mw, each.most_flow_mw)
        for each in grid.branches
    ]
    note = "The design flow is the greatest of the day for which the circuits were chosen."
    return Table("Lines and transformers", ["Line", "Kind", *map(Column, figures, figures.values())], rows, note=note)


def _buses(grid: Grid) -> Table:
    figures = {"Latitude": ".2f", "Longitude": ".2f", "Peak load MW": ",.0f", "Capacity MW": ",.0f"}
    columns = grid.names, grid.buses.latitude, grid.buses.longitude, grid.peak_load_mw, grid.buses.capacity_mw
    return Table(
        "Load and capacity", ["Bus", *map(Column, figures, figures.values())], list(zip(*columns, strict=True))
    )
