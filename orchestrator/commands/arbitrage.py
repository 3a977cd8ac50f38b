"""`gridarena arbitrage`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from orchestrator.errors import UserError

MATRIX_HELP = "A number, a CSV matrix with a row for each charge step, or `paper`."


def register(app: typer.Typer) -> None:
    app.command()(arbitrage)


def arbitrage(
    prices: Annotated[Path, Argument(metavar="PRICES.csv", help="One price a row, $/MWh.")],
    efficiency: Annotated[str, Option(metavar="X", help=f"Round trip. {MATRIX_HELP}")] = "0.9",
    strike: Annotated[str, Option(metavar="X", help=f"The fee for cycling, $/MWh. {MATRIX_HELP}")] = "0",
    charge_steps: Annotated[int, Option(min=1, help="Steps that a full charge or discharge takes.")] = 1,
    initial: Annotated[str, Option(metavar="empty|full", help="The device's state at step 0.")] = "empty",
    t_full: Annotated[int | None, Option("--t-full", "--tfull", min=0, help="A step at which it must be full.")] = None,
    cycles: Annotated[int, Option(min=1, max=2, help="With 2, one in each half.")] = 1,
    as_published: Annotated[bool, Option("--as-published", help="Keep the paper's habits, for its figures.")] = False,
    column: Annotated[str | None, Option(metavar="NAME", help="The prices' column, if there are several.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write the paper's output file.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE.html", help="Write the price plot and heat maps.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with the total under `value`.")] = False,
) -> None:
    """Find the best steps at which to charge and discharge, given prices."""
    from orchestrator import terminal
    from orchestrator.arbitrage import inputs, output, table
    from orchestrator.reports.output import replacing

    if initial.lower() not in ("empty", "full"):
        raise UserError(f"--initial: give empty or full, not {initial!r}.")
    given = {Path(name).resolve() for name in (prices, efficiency, strike)}
    if clash := next((path for path in (out, plot) if path and path.resolve() in given), None):
        raise UserError(f"{clash}: is an input, and would be overwritten; choose another name.")
    series = inputs.read_prices(prices, column)
    solve = partial(
        table.solve,
        series,
        inputs.read_number_or_matrix(efficiency, "--efficiency", len(series), table.paper_efficiency),
        inputs.read_number_or_matrix(strike, "--strike", len(series), table.paper_strike),
        charge_steps=charge_steps,
        starts_full=initial.lower() == "full",
        full_at=t_full,
        as_published=as_published,
    )
    dispatch = solve(cycles=cycles)
    if out:
        # The paper's file has the single cycle before the pair.
        dispatches = [dispatch] if cycles == 1 else [solve(cycles=1), dispatch]
        with replacing(out) as draft:
            draft.write_text("".join(f"{line}\n" for each in dispatches for line in output.paper_lines(each)))
    if plot:
        output.build_page(dispatch, prices.name).write(plot)
    if as_json:
        typer.echo(json.dumps(output.as_json(dispatch), indent=2))
        return
    terminal.show_table(output.cycles_table(dispatch))
    for path in filter(None, (out, plot)):
        typer.echo(f"Wrote {path}")
