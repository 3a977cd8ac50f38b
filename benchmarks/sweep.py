"""Runs side by side: `speedup`, `crowd` for 50 at once, or `cost` for what one run takes of a cluster."""

import contextlib
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import psutil

from orchestrator.sweep.grid import load_sweep
from orchestrator.sweep.running import run_sweep
from protos.children import usable_cores

STARTER = Path(__file__).parent.parent / "participant_sandbox" / "starters" / "spread"
PARTS = ("orchestrator.sweep.job", "clearing_service", "battery_service", "participant_sandbox.runner")


def sweep(runs: int, workers: int, horizon: str) -> tuple[float, list[float]]:
    """Its seconds, and each run's profit."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "sweep.toml")).write_text(
            f"workers = {workers}\ngrid.seed = {list(range(runs))}\n"
            f"scenario = {{start = 202401150000, horizon = '{horizon}', participants = ['{STARTER}']}}\n"
        )
        began = time.perf_counter()
        outcomes = run_sweep(load_sweep(path), Path(folder, "out"))
        seconds = time.perf_counter() - began
        assert all(outcome.status.state == "done" for outcome in outcomes), [outcome.status for outcome in outcomes]
        failed = sum(n for o in outcomes for verdict, n in o.scores[0]["calls"].items() if verdict != "ok")
        print(f"{runs} runs of {horizon}, {workers} at once: all done in {seconds:.1f} s, with {failed} calls not ok")
        return seconds, [outcome.scores[0]["profit"] for outcome in outcomes]


@contextlib.contextmanager
def usage_report() -> Iterator[None]:
    """Each part's processor time, and its processes' peak memory together."""
    seconds, peak_mb, done = {}, Counter(), threading.Event()

    def sample() -> None:
        nonlocal peak_mb
        while not done.wait(0.5):
            now_mb = Counter()
            for process in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error, StopIteration):
                    part = next(part for part in PARTS if part in " ".join(process.cmdline()))
                    # The runner's children are the program's calls.
                    seconds[part, process.pid] = sum(process.cpu_times()[: 4 if part == PARTS[-1] else 2])
                    now_mb[part] += process.memory_info().rss >> 20
            peak_mb |= now_mb

    (sampler := threading.Thread(target=sample)).start()
    try:
        yield
    finally:
        done.set()
        sampler.join()
    for part in PARTS:
        total_s = sum(value for (owner, _), value in seconds.items() if owner == part)
        print(f"  {part}: {total_s:.1f} core-seconds, {peak_mb[part]:,} MB")


def main(which: str = "speedup") -> None:
    if which == "speedup":
        (in_turn_s, alone), (together_s, together) = (sweep(8, workers, "1h") for workers in (1, usable_cores()))
        assert alone == together
        print(f"{in_turn_s / together_s:.2f} times faster on {usable_cores()} cores, with the same profits")
    else:
        with usage_report():
            sweep(*{"crowd": (50, 50, "10m"), "cost": (1, 1, "6h")}[which])


if __name__ == "__main__":
    main(*sys.argv[1:])
