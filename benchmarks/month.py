"""`gridarena run` for 30 days of TS with default offers: its time, its memory day by day, and its store."""

import argparse
import contextlib
import sys
import time
from pathlib import Path

import psutil

from orchestrator.store.reader import FILE_NAME, RunReader


def memory_mb(process: psutil.Process) -> float:
    """Of the run and its services together."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return sum(member.memory_info().rss for member in (process, *process.children(recursive=True))) / 2**20
    return 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a new folder for the run")
    parser.add_argument("--start", default="202408010000")
    parser.add_argument("--days", type=int, default=30)
    options = parser.parse_args()
    flags = ["--design", "TS", "--start", options.start, "--horizon", f"{options.days}d", "--out", str(options.out)]
    began, peaks_mb = time.perf_counter(), [0.0] * options.days
    process = psutil.Popen([sys.executable, "-m", "orchestrator", "run", *flags])
    while process.poll() is None:
        time.sleep(1)
        if (options.out / FILE_NAME).exists():
            with RunReader(options.out) as run:
                day = min(run.steps_done * options.days // run.meta("steps"), options.days - 1)
            peaks_mb[day] = max(peaks_mb[day], memory_mb(process))
    if process.returncode:
        sys.exit(process.returncode)
    print(
        f"{(time.perf_counter() - began) / 60:.1f} minutes; store {(options.out / FILE_NAME).stat().st_size >> 20} MB"
    )
    print("Peak MB by day:", *map(round, peaks_mb))
    with RunReader(options.out) as run:
        sql = "SELECT market_type, count(*), avg(seconds), max(seconds), max(gap) FROM markets GROUP BY 1"
        for name, count, mean_s, most_s, gap in run.query(sql):
            print(f"{name}: {count} markets, {mean_s:.3f} s on average, {most_s:.1f} s at most; worst gap {gap:.3%}")


if __name__ == "__main__":
    main()
