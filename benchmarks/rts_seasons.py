"""A week of RTS-GMLC in each season with starter bidders, and the cause of every shortage.

python -m benchmarks.rts_seasons OUT [--horizon 7d] [--seasons winter spring summer autumn] [--starters spread table]

A run that was stopped goes on where it was.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from orchestrator.reports.history import History
from orchestrator.reports.measures import measure
from orchestrator.reports.shortages import find_shortages
from orchestrator.reports.unit_accounts import read_unit_accounts
from orchestrator.reports.wording import moment
from orchestrator.store.markets import read_solves
from orchestrator.store.reader import RunReader
from orchestrator.store.summary import write_summary

STARTERS = Path(__file__).resolve().parents[1] / "participant_sandbox" / "starters"
# The second Monday of each season's middle month.
STARTS = {"winter": "202001130000", "spring": "202004130000", "summer": "202007130000", "autumn": "202010120000"}


def run_season(season: str, options: argparse.Namespace) -> None:
    folder = options.out / season
    command = [sys.executable, "-m", "orchestrator", "run", "--case", "rts-gmlc", "--start", STARTS[season]]
    command += ["--horizon", options.horizon, "--out", str(folder), "--resume"]
    command += ["--set", f"gap={options.gap}", "--set", f"solver_time_limit_s={options.time_limit}"]
    command += [flag for name in options.starters for flag in ("--participant", str(STARTERS / name))]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with RunReader(folder) as run, run.snapshot():
        history, summary = History(run), write_summary(run)
        measures, accounts, shortages = measure(history), read_unit_accounts(history), find_shortages(history)
        print(
            f"{season}: {summary['seconds']:,.0f} s; worst gap {max(solve.gap for solve in read_solves(run)):.2%}; "
            f"day-ahead ${measures.forward_price:.2f}, real-time ${measures.physical_price:.2f}; "
            f"{accounts.real_time_starts.sum():.0f} real-time starts; uplift ${accounts.uplift.sum():,.0f}; "
            f"{len(shortages)} shortages, {measures.curtailed_mwh:,.1f} MWh"
        )
        for one in summary["participants"]:
            print(f"  {one['name']} at bus {one['bus']}: ${one['profit']:,.0f}, calls {one['calls']}")
        for found in shortages:
            print(
                f"  {moment(found.minute)}, {found.minutes} min, up to {found.worst_mw:,.0f} MW: {found.cause} "
                f"(net load {found.surprise_mw:+,.0f} MW; ramping {found.ramping_mw:,.0f}, "
                f"congested {found.congested_mw:,.0f}, off {found.offline_mw:,.0f})"
            )
        others = [(key, breach) for key, breach in history.physical.breaches.items() if key[0] != "energy_shortage"]
        for (kind, subject), breach in sorted(others, key=lambda item: -item[1].cost)[:8]:
            print(f"  {kind} of {subject}: {breach.hours:.2f} h, up to {breach.worst:,.0f} MW")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--horizon", default="7d")
    parser.add_argument("--seasons", nargs="+", default=list(STARTS), choices=STARTS)
    parser.add_argument("--starters", nargs="*", default=["spread", "table"])
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    for name in arguments.seasons:
        run_season(name, arguments)
