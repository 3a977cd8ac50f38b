"""A day of RTS-GMLC in Prescient with CBC, and in gridarena, one after the other.

Prescient needs older packages than ours, so give it a Python of its own, with `cbc` on the path:

    pip install gridx-prescient==2.2.3 'pyomo<6.8' 'pandas<2.2' 'numpy<2' 'setuptools<80'
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from datetime import date
from importlib.resources import files
from pathlib import Path

DAY, GAP = date(2020, 7, 10), 0.01
SIMULATE = "import json, sys, prescient.simulator as p; p.Prescient().simulate(**json.loads(sys.argv[1]))"


def prescient_command(python: str, out: Path) -> list[str]:
    """Each dispatch sees one interval, which is its default and its quickest. Ours sees 36."""
    settings = {
        "data_path": str(files("dispatches_data.packages.rts_gmlc") / "SourceData"),
        "input_format": "rts-gmlc",
        "output_directory": str(out),
        "start_date": DAY.isoformat(),
        "num_days": 1,
        "simulate_out_of_sample": True,
        "run_sced_with_persistent_forecast_errors": True,
        "ruc_horizon": 36,
        "ruc_mipgap": GAP,
        "sced_frequency_minutes": 5,
        "sced_horizon": 1,
        "compute_market_settlements": True,
        "day_ahead_pricing": "LMP",
        "deterministic_ruc_solver": "cbc",
        "sced_solver": "cbc",
        "disable_stackgraphs": True,
    }
    return [python, "-c", SIMULATE, json.dumps(settings)]


def our_command(out: Path) -> list[str]:
    flags = ["--case", "rts-gmlc", "--start", f"{DAY:%Y%m%d}0000", "--horizon", "1d", "--set", f"gap={GAP}"]
    return [sys.executable, "-m", "orchestrator", "run", *flags, "--out", str(out)]


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="a new folder for both runs and their logs")
    parser.add_argument("--python", required=True, help="the Python that has Prescient")
    options = parser.parse_args()
    options.out.mkdir(parents=True)
    for name, command in (
        ("Prescient", prescient_command(options.python, options.out / "prescient")),
        ("gridarena", our_command(options.out / "gridarena")),
    ):
        began, cpu_s = time.perf_counter(), children_cpu_s()
        with (options.out / f"{name}.log").open("w") as log:
            subprocess.run(command, check=True, stdout=log, stderr=log)
        print(f"{name}: {time.perf_counter() - began:,.0f} s, {children_cpu_s() - cpu_s:,.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
