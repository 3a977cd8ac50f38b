"""The optimiser starter against the default offer at the same bus, over three August days of `wecc`.

python -m benchmarks.optimiser [DESIGN]
"""

import sys
import tempfile
from pathlib import Path

from orchestrator import terminal
from orchestrator.scenario import load_scenario
from orchestrator.simulation.running import run_scenario
from orchestrator.store.summary import SCORE_PARTS
from participant_sandbox import write_starter


def main(design: str = "TS") -> None:
    with tempfile.TemporaryDirectory() as folder, terminal.progress_bar() as progress:
        write_starter("optimiser", bidder := Path(folder, "optimiser"))
        settings = {"design": design, "start": "202408170000", "horizon": "3d", "participants": [str(bidder)]}
        summary = run_scenario(load_scenario(None, settings), Path(folder, "run"), progress=progress, with_report=False)
    (optimiser,) = summary["participants"]
    default = next(row for row in summary["default_batteries"] if row["bus"] == optimiser["bus"])
    for name, row in (("optimiser", optimiser), ("default", default)):
        print(f"{name:10} at {row['bus']}:", ", ".join(f"{part} {row[part]:,.0f}" for part in (*SCORE_PARTS, "profit")))
    sys.exit(optimiser["profit"] <= default["profit"])


if __name__ == "__main__":
    main(*sys.argv[1:])
