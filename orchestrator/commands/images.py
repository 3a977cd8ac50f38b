"""`gridarena images` and `gridarena clean`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from orchestrator.errors import UserError


def register(app: typer.Typer) -> None:
    app.command()(images)
    app.command()(clean)


def images(
    base: Annotated[str | None, Option(help="An image with Python 3.11 or later. [default: python:3.11-slim]")] = None,
    prefix: Annotated[str, Option(help="Goes before each name, such as registry.example.org/team/.")] = "",
    tag: Annotated[str, Option(help="Goes after each name.")] = "local",
    requirements: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Also build for this requirements.txt, for a cluster; repeat it."),
    ] = None,
) -> None:
    """Build the container images, and print their names."""
    from orchestrator.files.text import read_text
    from participant_sandbox import SandboxError, build_images

    texts = [read_text(path, 1) for path in requirements or []]
    try:
        for name in build_images(base=base, prefix=prefix, tag=tag, requirements=texts):
            typer.echo(name)
    except SandboxError as error:
        raise UserError(str(error)) from None


def clean(
    everything: Annotated[bool, Option("--all", help="Also those of runs that may still be going.")] = False,
    images: Annotated[bool, Option("--images", help="Also the images that gridarena built.")] = False,
    kubernetes: Annotated[
        bool, Option("--kubernetes", help="Pods on the current cluster, instead of Docker's.")
    ] = False,
) -> None:
    """Remove the containers that gridarena left behind, and nothing else."""
    from participant_sandbox import SandboxError, clean_cluster, clean_docker

    try:
        removed = clean_cluster(everything) if kubernetes else clean_docker(everything, images)
    except SandboxError as error:
        raise UserError(str(error)) from None
    typer.echo("\n".join(f"Removed {name}" for name in removed) or "Nothing was left behind.")
