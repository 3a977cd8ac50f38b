"""The retail market's speed: the default run, and a round as the fleet grows. Exits 1 if a target is missed."""

import statistics
import subprocess
import sys
import tempfile
import time

from orchestrator.retail.loop import run_rounds
from orchestrator.retail.neighbourhood import build_neighbourhood
from orchestrator.retail.scenario import RetailScenario
from orchestrator.services import Clearing

DEFAULT_RUN_S = 60.0
THOUSAND_DEVICES_S = 5.0
# How much dearer a device may be among 10,000 than among 1,000, for the growth to count as linear.
LINEAR_WITHIN = 1.25
ROUNDS = 3


def default_run_s() -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "orchestrator", "retail", "--out", folder], check=True, capture_output=True
        )
        return time.perf_counter() - began


def round_s(clearing: Clearing, devices: int) -> float:
    """The median round: every plan over 48 hours, the call to the clearing service, and the delivery."""
    batteries, evs = devices // 5, devices * 4 // 15
    fleets = {"batteries": batteries, "evs": evs, "hvacs": devices - batteries - evs}
    settings = {"homes": devices * 2 // 3} | {kind: {"count": count} for kind, count in fleets.items()}
    homes = build_neighbourhood(RetailScenario.model_validate(settings), "benchmark", ROUNDS)
    seconds, began = [], time.perf_counter()
    for _ in run_rounds(homes, clearing, ROUNDS):
        seconds.append(time.perf_counter() - began)
        began = time.perf_counter()
    return statistics.median(seconds)


def main() -> None:
    whole_s = default_run_s()
    print(f"default run: {whole_s:.1f} s (target {DEFAULT_RUN_S:g} s)")
    seconds = {}
    with Clearing() as clearing:
        for devices in (100, 1000, 3000, 10_000):
            seconds[devices] = round_s(clearing, devices)
            each_ms = 1e3 * seconds[devices] / devices
            print(f"{devices:>6,} devices: {seconds[devices]:.2f} s a round, {each_ms:.2f} ms each")
    growth = seconds[10_000] / seconds[1000] / 10
    print(f"a device among 10,000 takes {growth:.2f} times as long as among 1,000 (target {LINEAR_WITHIN:g})")
    sys.exit(whole_s > DEFAULT_RUN_S or seconds[1000] > THOUSAND_DEVICES_S or growth > LINEAR_WITHIN)


if __name__ == "__main__":
    main()
