"""`gridarena run` for 30 days of TS: its time, its memory day by day, and its store.

To time another release, unpack it with `git archive` and name the folder with --source.
"""

import argparse
import contextlib
import os
import resource
import shutil
import sys
import time
from pathlib import Path

import psutil

from orchestrator.store.reader import FILE_NAME, RunReader

FORECASTER = Path(__file__).parent / "bidders" / "forecaster"
# These start the services and the programs, and clear the first day-ahead market.
OPENING_STEPS = 3


def memory_mb(process: psutil.Process) -> float:
    """Of the run, its services and its programs together. Pages that they share count once for each."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return sum(member.memory_info().rss for member in (process, *process.children(recursive=True))) / 2**20
    return 0


def program_flags(options: argparse.Namespace) -> list[str]:
    # Release 0.1 does not know the manifest's history_hours.
    left_out = shutil.ignore_patterns("participant.toml") if options.source else None
    folder = shutil.copytree(FORECASTER, options.out / FORECASTER.name, ignore=left_out)
    return ["--participant", str(folder.resolve())] * options.programs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a new folder")
    parser.add_argument("--start", default="202408010000")
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--hours", type=int, help="a sample, in place of whole days")
    parser.add_argument("--programs", type=int, default=0, help="copies of a bidder that uses pandas and SciPy")
    parser.add_argument("--source", type=Path, help="the folder of another release")
    options = parser.parse_args()
    folder, days = options.out.resolve() / "run", 1 if options.hours else options.days
    flags = ["--design", "TS", "--start", options.start, "--horizon", f"{options.hours or 24 * days}h"]
    flags += ["--out", str(folder), *program_flags(options)]
    began, peaks_mb, reached_at = time.perf_counter(), [0.0] * days, {}
    source = {"PYTHONPATH": str(options.source.resolve())} if options.source else {}
    process = psutil.Popen([sys.executable, "-P", "-m", "orchestrator", "run", *flags], env=os.environ | source)
    while process.poll() is None:
        time.sleep(0.25 if options.hours else 2)
        if (folder / FILE_NAME).exists():
            with RunReader(folder) as run:
                reached_at.setdefault(run.steps_done, time.perf_counter())
                day = min(run.steps_done * days // run.meta("steps"), days - 1)
            peaks_mb[day] = max(peaks_mb[day], memory_mb(process))
    if process.returncode:
        sys.exit(process.returncode)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    first, last = min(step for step in reached_at if step >= OPENING_STEPS), max(reached_at)
    print(
        f"{(time.perf_counter() - began) / 60:.1f} minutes, {(usage.ru_utime + usage.ru_stime) / 60:.1f} of CPU; "
        f"{(reached_at[last] - reached_at[first]) / (last - first):.3f} s a step once under way; "
        f"store {(folder / FILE_NAME).stat().st_size >> 20} MB"
    )
    print("Peak MB by day:", *map(round, peaks_mb))
    with RunReader(folder) as run:
        sql = "SELECT market_type, count(*), avg(seconds), max(seconds), max(gap) FROM markets GROUP BY 1"
        for name, count, mean_s, most_s, gap in run.query(sql):
            print(f"{name}: {count} markets, {mean_s:.3f} s on average, {most_s:.1f} s at most; worst gap {gap:.3%}")


if __name__ == "__main__":
    main()
