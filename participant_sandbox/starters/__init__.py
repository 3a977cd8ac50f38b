"""Starter bidders: each is a folder that stands alone."""

from pathlib import Path

from participant_sandbox.folder import read_folder, write_chunk

STRATEGIES = ("spread", "table", "optimiser", "c")


def write_starter(strategy: str, folder: Path) -> None:
    for chunk in read_folder(Path(__file__).parent / strategy):
        write_chunk(folder, chunk)
