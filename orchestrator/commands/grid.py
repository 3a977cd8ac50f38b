"""`gridarena grid`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from orchestrator.commands.case import show


def register(app: typer.Typer) -> None:
    app.command()(grid)


def grid(
    tables: Annotated[
        list[Path], Argument(metavar="NODES.csv...", help="latitude, longitude, kind, and mw or population.")
    ],
    buses: Annotated[int, Option(help="How many places to cluster the nodes into.")],
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder for the case and its map.")],
    two_levels: Annotated[
        bool, Option("--two-levels", help="138 kV everywhere, and 345 kV above it where needed.")
    ] = False,
    remove: Annotated[list[str] | None, Option(metavar="A-B,C-D", help="Lines to leave out.")] = None,
    lines_per_bus: Annotated[
        float | None, Option(help="Prune to this ratio; real grids have about 1.22. [default: only with two levels]")
    ] = None,
    cheapest_first: Annotated[
        bool, Option("--cheapest-first", help="Add circuits until the cheapest plants can all run.")
    ] = False,
    peak_ratio: Annotated[float | None, Option(help="Peak load over the nodes' mean load. [default: 1.25]")] = None,
    kw_per_capita: Annotated[float | None, Option(help="For nodes that give only a population.")] = None,
    batteries: Annotated[int, Option(help="Batteries to put at the biggest load; a run adds any it needs.")] = 0,
) -> None:
    """Build a synthetic grid, as a case and a map, from a table of loads and plants."""
    from orchestrator import terminal
    from orchestrator.cases.folder.writer import require_empty, write_case
    from orchestrator.cases.synthetic.case import build_case
    from orchestrator.cases.synthetic.grid import GridOptions, build_grid
    from orchestrator.cases.synthetic.map_page import write_map
    from orchestrator.cases.synthetic.nodes import read_nodes
    from orchestrator.clock import DAY_MINUTES, parse_stamp
    from orchestrator.files.settings import validate

    flags = {"buses": buses, "two_levels": two_levels, "remove": remove, "lines_per_bus": lines_per_bus}
    flags |= {"peak_ratio": peak_ratio, "kw_per_capita": kw_per_capita, "batteries": batteries}
    flags["cheapest_first"] = cheapest_first
    options = validate(GridOptions, {name: value for name, value in flags.items() if value is not None}, "Command line")
    require_empty(out)
    notes: list[str] = []
    nodes = read_nodes(tables, options.kw_per_capita, notes)
    for note in notes:
        terminal.warn(note)
    with terminal.progress_bar() as progress:
        built = build_grid(nodes, options, progress)
    case = build_case(out.resolve().name[:100], built)
    case.add_batteries(options.batteries)
    start = parse_stamp(case.default_start)
    write_case(case, out, start, start + DAY_MINUTES)
    show(case)
    typer.echo(f"Map: {write_map(out / 'map.html', case.name, built, nodes)}")
    typer.echo(f"Run it with: gridarena run --case {out} --horizon 1d --out RUN")
