"""What a container adds to a call, and a run with 12 participants in containers."""

import contextlib
import statistics
import tempfile
import time
from pathlib import Path

import psutil

from orchestrator.scenario import load_scenario
from orchestrator.simulation.bidders import Sandboxes
from orchestrator.simulation.running import open_simulation
from participant_sandbox import Sandbox, build_images, open_launcher

STARTER = Path(__file__).parent.parent / "participant_sandbox" / "starters" / "spread"
PARTICIPANTS = 12
# The first calls start the container and send it the program.
WARM_UP_CALLS = 2


@contextlib.contextmanager
def timed_calls():
    """Yields a list that gains, for each call, its whole time less the program's own, in ms."""
    added_ms, call = [], Sandbox.call

    def timed(sandbox, brief):
        began = time.perf_counter()
        answer = call(sandbox, brief)
        added_ms.append((time.perf_counter() - began - answer.response.seconds) * 1000)
        assert answer.response.HasField("offer"), answer.response
        return answer

    Sandbox.call = timed
    try:
        yield added_ms
    finally:
        Sandbox.call = call


def run(sandbox: str, participants: list, horizon: str) -> tuple[list[float], list[float], list[float]]:
    """The ms added to each call, the seconds of each step, and the MB of each runner at the end."""
    scenario = load_scenario(None, {"participants": participants, "horizon": horizon, "start": "202401150000"})
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(open_launcher(sandbox, {})) as launcher,
        open_simulation(scenario, Path(folder, "run")) as simulation,
        contextlib.closing(Sandboxes(simulation.setup, simulation.store, launcher)) as sandboxes,
        timed_calls() as added_ms,
    ):
        steps_s = []
        for market in simulation.markets_left:
            began = time.perf_counter()
            simulation.step(market, sandboxes)
            steps_s.append(time.perf_counter() - began)
        runners = [p for p in psutil.process_iter(["cmdline"]) if "--stdio" in (p.info["cmdline"] or [])]
        return added_ms, steps_s[WARM_UP_CALLS:], [runner.memory_info().rss / 2**20 for runner in runners]


def main() -> None:
    (image,) = build_images(["participant"])
    own_image = {"folder": str(STARTER), "image": image}
    for name, sandbox, participant in (
        ("process", "process", str(STARTER)),
        ("docker", "docker", str(STARTER)),
        ("docker, own image", "docker", own_image),
    ):
        added_ms = run(sandbox, [participant], "3h")[0][WARM_UP_CALLS:]
        median, high = statistics.median(added_ms), statistics.quantiles(added_ms, n=20)[-1]
        print(f"{name}: a call adds {median:.1f} ms (median of {len(added_ms)}); 95th percentile {high:.1f} ms")
    added_ms, steps_s, runners_mb = run("docker", [str(STARTER)] * PARTICIPANTS, "1h")
    step_s = statistics.median(steps_s)
    print(f"{PARTICIPANTS} participants: all {len(added_ms)} calls gave an offer; a step takes {step_s:.2f} s")
    if runners_mb:
        print(f"A runner holds {statistics.median(runners_mb):.0f} MB")


if __name__ == "__main__":
    main()
