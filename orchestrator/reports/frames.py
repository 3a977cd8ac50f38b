"""A run as data frames."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.errors import UserError
from orchestrator.reports.history import History
from orchestrator.reports.tables import TABLES, TEXT_COLUMNS, TIME_COLUMNS, WHOLE_COLUMNS, choose_tables
from orchestrator.store.reader import RunReader

try:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet
except ImportError:
    raise UserError("Parquet and data frames need the frames extra: pip install 'gridarena[frames]'.") from None

BATCH_ROWS = 100_000


def read_frames(run: str | os.PathLike[str], *tables: str) -> dict[str, pd.DataFrame]:
    """The named tables of the run in that folder, or all of them; the same as `gridarena export` writes.

    prices = read_frames("runs/demo", "prices")["prices"]
    """
    with RunReader(Path(run)) as reader, reader.snapshot():
        history = History(reader)
        return {
            name: pa.Table.from_batches(_batches(history, name), _schema(name)).to_pandas()
            for name in choose_tables(tables)
        }


def write_parquet(history: History, name: str, path: Path) -> None:
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, _schema(name), compression="zstd") as writer:
        for batch in _batches(history, name):
            writer.write_batch(batch)


def _schema(name: str) -> Any:
    kinds = ((TIME_COLUMNS, pa.timestamp("ms")), (WHOLE_COLUMNS, pa.int64()), (TEXT_COLUMNS, pa.string()))
    return pa.schema(
        (column, next((kind for columns, kind in kinds if column in columns), pa.float64()))
        for column in TABLES[name][0]
    )


def _batches(history: History, name: str) -> Iterator[Any]:
    schema, rows = _schema(name), iter(TABLES[name][1](history))
    while batch := list(islice(rows, BATCH_ROWS)):
        columns = [
            pa.array(np.array(values) * 60_000 if field.name in TIME_COLUMNS else values, field.type, from_pandas=True)
            for field, values in zip(schema, zip(*batch, strict=True), strict=True)
        ]
        yield pa.record_batch(columns, schema=schema)
