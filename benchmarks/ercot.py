"""The paper's five days, from its authors' files, against its day-1 cost, its Table 14 and its finding on prices.

python -m benchmarks.ercot [FOLDER]     # holds ercot/8BusERCOTTestCase.dat and clearing/ercot-day-1.expected.json
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from orchestrator.cases.ercot.hourly import read_hourly
from orchestrator.store.reader import RunReader

OPTIMUM = 35_060_050


def main(reference: Path) -> None:
    table_14 = json.loads((reference / "clearing" / "ercot-day-1.expected.json").read_text())["lmp"]
    with tempfile.TemporaryDirectory() as scratch:
        folder, began = Path(scratch) / "run", time.perf_counter()
        case = reference / "ercot" / "8BusERCOTTestCase.dat"
        subprocess.run([sys.executable, "-m", "orchestrator", "run", "--case", case, "--out", folder], check=True)
        print(f"Five days with the report: {time.perf_counter() - began:.0f} s")
        with RunReader(folder) as run:
            first, hourly = run.outcome(1), read_hourly(run)
            ((gap, penalty),) = run.query("SELECT max(gap), sum(penalty_cost) FROM markets WHERE commits")
    print(f"Day-ahead markets: largest gap {gap:.3%}, penalties ${penalty:,.0f}")
    print(f"Day 1 costs ${first.production_cost:,.0f}, {first.production_cost / OPTIMUM - 1:+.3%} from the optimum")
    distance = abs(first.lmp - np.array(list(table_14.values())))
    print(f"Its prices are ${distance.mean():.2f} from Table 14 on average, and ${distance.max():.2f} at most")
    for label, is_under in (("under", True), ("over", False)):
        if found := hourly.finding(is_under):
            print(
                f"Net load {label}-forecast, {found.hours} hours: real-time price higher in {found.share_higher:.0%} "
                f"of bus-hours, equal in {found.share_equal:.0%}, lower in {found.share_lower:.0%}; "
                f"median ${found.median_difference:+.2f}"
            )
    highest = hourly.real_time.lmp.max(axis=0)
    spikes = (f"{hour + 1} (${highest[hour]:,.0f})" for hour in np.flatnonzero(highest > 100))
    print(f"Hours with a real-time price above $100: {', '.join(spikes) or 'none'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared" / "reference")
