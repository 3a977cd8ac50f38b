"""The time and size of the report of a 30-day run with 12 participants.

One real day, in which every battery bids ten blocks a side that change at each step, is repeated to fill the store.
"""

import argparse
import contextlib
import resource
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.days import BATTERIES, DAYS, TenBlocks
from orchestrator.clock import DAY_MINUTES
from orchestrator.designs.timeline import build_timeline
from orchestrator.scenario import load_scenario
from orchestrator.simulation.running import open_simulation
from orchestrator.store.reader import FILE_NAME, RunReader

LENGTH_DAYS = 30
MOST_SECONDS, MOST_MB = 30, 15


def run_day(design: str, folder: Path) -> None:
    seats = [{"folder": f"team{seat // 3}"} for seat in range(BATTERIES)]
    scenario = load_scenario(None, {"design": design, "start": DAYS["August"], "horizon": "1d", "participants": seats})
    with open_simulation(scenario, folder, resume=True, with_programs=False) as simulation:
        for market in simulation.markets_left:
            simulation.step(market, TenBlocks())


def tile(day: Path, month: Path) -> None:
    """Each of the month's markets is a copy of the day's market of that type and time of day."""
    with RunReader(day) as run:
        end = run.meta("start") + LENGTH_DAYS * DAY_MINUTES
        originals = {(market.spec.name, market.start % DAY_MINUTES): market for market in run.timeline}
        timeline = build_timeline(run.design, run.meta("start"), end)
        month.mkdir()
        run.query("VACUUM INTO ?", [str(month / FILE_NAME)])
    with contextlib.closing(sqlite3.connect(month / FILE_NAME)) as db, db:
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("ATTACH ? AS day", [str(day / FILE_NAME)])
        db.execute("CREATE TEMP TABLE copies (new INTEGER PRIMARY KEY, old, shift)")
        for market in timeline:
            original = originals[market.spec.name, market.start % DAY_MINUTES]
            db.execute(
                "INSERT INTO copies VALUES (?, ?, ?)", (market.step, original.step, market.start - original.start)
            )
        moved = {"step": "new", "minute": "minute + shift", "start": "start + shift"}
        for (table,) in db.execute("SELECT name FROM day.sqlite_master WHERE type = 'table'").fetchall():
            columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
            if "step" in columns:
                values = ", ".join(moved.get(column, column) for column in columns)
                db.execute(f"DELETE FROM main.{table}")
                db.execute(f"INSERT INTO main.{table} SELECT {values} FROM copies CROSS JOIN day.{table} ON step = old")
        db.executemany("UPDATE main.meta SET value = ? WHERE key = ?", [(end, "end"), (len(timeline), "steps")])


def _children_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--design", default="MS", help="MS has the longest ledger of the day-ahead designs.")
    parser.add_argument("--keep", type=Path, help="A folder in which to keep the stores for next time.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        day, month = ((options.keep or Path(scratch)) / f"{options.design}-{name}" for name in ("day", "month"))
        if not month.exists():
            run_day(options.design, day)
            tile(day, month)
        began, used_s = time.perf_counter(), _children_s()
        subprocess.run([sys.executable, "-m", "orchestrator", "report", month], check=True)
        seconds, used_s = time.perf_counter() - began, _children_s() - used_s
        store_mb, page_mb = ((month / name).stat().st_size / 1e6 for name in (FILE_NAME, "report.html"))
    print(f"{options.design}, from {store_mb:,.0f} MB: {seconds:.1f} s ({used_s:.1f} s of CPU), {page_mb:.1f} MB")
    if seconds >= MOST_SECONDS or page_mb >= MOST_MB:
        sys.exit(f"The aim is under {MOST_SECONDS} s and {MOST_MB} MB.")


if __name__ == "__main__":
    main()
