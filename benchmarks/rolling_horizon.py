"""A simulated day of RHF against one of TS, on `wecc` with default offers. The aim is at most 4 times.

python -m benchmarks.rolling_horizon [START [HORIZON]]
"""

import sys
import tempfile
import time
from pathlib import Path

from orchestrator import terminal
from orchestrator.scenario import load_scenario
from orchestrator.simulation.running import run_scenario
from orchestrator.store.reader import RunReader


def timed(design: str, start: str, horizon: str) -> float:
    scenario = load_scenario(None, {"design": design, "start": start, "horizon": horizon})
    with tempfile.TemporaryDirectory() as folder, terminal.progress_bar() as progress:
        began = time.perf_counter()
        run_scenario(scenario, Path(folder), progress=progress, with_report=False)
        seconds = time.perf_counter() - began
        with RunReader(Path(folder)) as run:
            by_type = run.query(
                "SELECT market_type, count(*), avg(seconds), max(seconds), max(gap) FROM markets GROUP BY 1"
            )
    for name, count, mean_s, most_s, gap in by_type:
        print(f"{name:6} {count:4} markets, mean {mean_s:6.2f} s, most {most_s:6.2f} s, largest gap {gap:.2%}")
    print(f"{design}: {seconds:.1f} s")
    return seconds


def main(start: str = "202408170000", horizon: str = "1d") -> None:
    two_settlements, rolling = (timed(design, start, horizon) for design in ("TS", "RHF"))
    print(f"RHF takes {rolling / two_settlements:.2f} times as long as TS")


if __name__ == "__main__":
    main(*sys.argv[1:])
