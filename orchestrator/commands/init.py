"""`gridarena init`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from orchestrator.errors import UserError


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Write a starter bidder to make your own."""
    from participant_sandbox import write_starter

    if folder.exists() and (not folder.is_dir() or any(not entry.name.startswith(".") for entry in folder.iterdir())):
        raise UserError(f"{folder}: is not an empty folder; choose a new one, so that nothing is overwritten.")
    try:
        write_starter("spread", folder)
    except OSError as error:
        raise UserError(f"{folder}: cannot be written ({error.strerror}); choose another folder.") from None
    typer.echo(f"Wrote a starter bidder to {folder}. Try it:")
    typer.echo(f"  gridarena run --participant {folder} --horizon 6h --out runs/first")
