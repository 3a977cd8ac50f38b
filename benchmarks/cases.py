"""How long it takes to cluster nodes, to build a grid, and to read a year of series, in CPU seconds.

Name a table of nodes to time that too.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from orchestrator.cases.synthetic.clusters import cluster
from orchestrator.cases.synthetic.grid import GridOptions, build_grid
from orchestrator.cases.synthetic.nodes import Nodes, read_nodes
from orchestrator.cases.synthetic.technologies import KINDS
from orchestrator.clock import STAMP_MINUTES, STAMPS_PER_DAY, parse_stamp, to_datetime
from orchestrator.files.series import read_series
from orchestrator.files.tables import write_table

SERIES_COLUMNS = 20


def timed(label: str, work: Callable[[], object]) -> None:
    began = time.process_time()
    work()
    print(f"{label:60}{time.process_time() - began:7.2f} s", flush=True)


def build_from(path: Path, options: GridOptions) -> None:
    build_grid(read_nodes([path], None, []), options)


def read_all(path: Path) -> None:
    series = read_series(path)
    for column in series.columns:
        series.values(column)


def main() -> None:
    random = np.random.default_rng(0)
    for path in map(Path, sys.argv[1:]):
        timed(f"{path.name}: 8 buses", partial(build_from, path, GridOptions(buses=8)))
        timed(f"{path.name}: 200 buses, two levels", partial(build_from, path, GridOptions(buses=200, two_levels=True)))
    for count in (2000, 20_000):
        nodes = Nodes(
            random.uniform(25, 49, count), random.uniform(-124, -67, count), random.random((count, len(KINDS)))
        )
        timed(f"Clustering {count:,} scattered nodes", partial(cluster, nodes, 200))
    with tempfile.TemporaryDirectory() as folder:
        for days in (36, 360):
            path, first = Path(folder, "actual.csv"), parse_stamp("202401010000")
            values = random.uniform(0, 1000, (days * STAMPS_PER_DAY, SERIES_COLUMNS)).round(2).tolist()
            rows = ([to_datetime(first + STAMP_MINUTES * step), *mw] for step, mw in enumerate(values))
            write_table(path, ["time", *(f"load{column}" for column in range(SERIES_COLUMNS))], rows)
            timed(f"Reading {days} days of {SERIES_COLUMNS} 5-minute series", partial(read_all, path))


if __name__ == "__main__":
    main()
