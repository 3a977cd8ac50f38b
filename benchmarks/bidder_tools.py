"""The arbitrage table (aim: a 288-step day in 50 ms) and the price-taker environment (aim: 2,000 steps a second).

python -m benchmarks.bidder_tools [RUN]

Without a run to replay, it first makes a day of the small example case.
"""

import contextlib
import statistics
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from orchestrator.arbitrage import solve
from orchestrator.arbitrage.table import paper_efficiency, paper_strike
from orchestrator.scenario import load_scenario
from orchestrator.simulation.running import run_scenario
from orchestrator.training import PriceTakerEnv

TOWNS = Path(__file__).parent.parent / "examples" / "cases" / "three_towns"
STEPS = 30_000


def time_arbitrage() -> None:
    inputs = np.random.default_rng(0).uniform(10, 60, 288), paper_efficiency(288), paper_strike(288)
    seconds = timeit.repeat(lambda: solve(*inputs, charge_steps=3), number=1, repeat=50)
    print(f"arbitrage, 288 steps: median {1000 * statistics.median(seconds):.1f} ms")


def time_price_taker(run: Path) -> None:
    actions = np.random.default_rng(0).uniform(-1, 1, (STEPS, 2)).astype(np.float32)
    with contextlib.closing(PriceTakerEnv(run)) as env:
        for name, played in (("warm-up", actions[:1000]), ("random", actions), ("full power", np.sign(actions))):
            env.reset(seed=0)
            began = time.perf_counter()
            for action in played:
                if env.step(action)[3]:
                    env.reset()
            print(f"price taker, {name}: {len(played) / (time.perf_counter() - began):,.0f} steps a second")


def main(run: str | None = None) -> None:
    time_arbitrage()
    with tempfile.TemporaryDirectory() as folder:
        if not run:
            run_scenario(load_scenario(None, {"case": str(TOWNS), "horizon": "1d"}), Path(folder), with_report=False)
        time_price_taker(Path(run or folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
