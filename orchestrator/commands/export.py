"""`gridarena export`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    run: Annotated[Path, Argument(help="A run's folder; the run need not have ended.")],
    out: Annotated[Path, Option(metavar="DIR", help="A folder for the files.")],
    file_format: Annotated[str, Option("--format", metavar="csv|parquet", help="Of the tables.")] = "csv",
    table: Annotated[list[str] | None, Option(metavar="NAME", help="Only this table; repeat it.")] = None,
    participant: Annotated[list[str] | None, Option(metavar="PID|NAME", help="Only its archive; repeat it.")] = None,
) -> None:
    """Write a run's tables, and a tar.gz for each participant."""
    from orchestrator import terminal
    from orchestrator.reports.export import export_run
    from orchestrator.store.reader import RunReader

    with RunReader(run) as reader, terminal.progress_bar() as progress:
        paths = export_run(reader, out, file_format, table or (), participant or (), progress, terminal.warn)
    for path in paths:
        typer.echo(f"{path.stat().st_size / 1e3:>12,.1f} kB  {path}")
