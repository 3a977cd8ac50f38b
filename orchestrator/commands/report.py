"""`gridarena report`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    run: Annotated[Path, Argument(help="A run's folder; the run need not have ended.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="[default: RUN/report.html]")] = None,
    participant: Annotated[
        str | None, Option(metavar="PID|NAME", help="Its own report, with nothing of the others.")
    ] = None,
) -> None:
    """Write a run's report: one page that works offline."""
    from orchestrator.reports.output import page_path
    from orchestrator.reports.run_page import FILE_NAME, write_report
    from orchestrator.store.reader import RunReader

    with RunReader(run) as reader:
        typer.echo(f"Wrote {write_report(reader, out and page_path(out, FILE_NAME), participant)}")
