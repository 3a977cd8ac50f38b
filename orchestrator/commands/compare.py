"""`gridarena compare`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

FILE_NAME = "comparison.html"


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    runs: Annotated[list[Path], Argument(metavar="RUN RUN...", help="Runs' folders, or a sweep's folder.")],
    out: Annotated[Path, Option(metavar="FILE", help="Where to write the page.")] = Path(FILE_NAME),
) -> None:
    """Put runs side by side, in the terminal and as a page."""
    from orchestrator import terminal
    from orchestrator.reports.compare import compare_runs
    from orchestrator.reports.comparison_page import comparison_page
    from orchestrator.reports.output import page_path

    path = page_path(out, FILE_NAME)
    with terminal.progress_bar() as progress:
        comparison = compare_runs(runs, progress)
    for table in comparison.tables():
        terminal.show_table(table)
    typer.echo(comparison.advice)
    for warning in comparison.warnings:
        terminal.warn(warning)
    typer.echo(f"Wrote {comparison_page(comparison).write(path)}")
