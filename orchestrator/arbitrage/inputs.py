"""Prices and matrices, as people's spreadsheets save them."""

import contextlib
import math
import re
from collections.abc import Callable
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from orchestrator.arbitrage.table import MAX_STEPS, Floats
from orchestrator.errors import UserError
from orchestrator.files.layout import MAX_TITLE_ROWS, column_key, rows
from orchestrator.files.numbers import decimal_marks, parse_number
from orchestrator.files.tables import MAX_TABLE_MB, Table, read_table
from orchestrator.files.text import read_text

MAX_PRICES_MB = 5
PRICE_COLUMN = "price|prices|lmp|spp|lbmp|preis|prix|precio|prezzo"
_ABOUT_PRICE = re.compile(f"{PRICE_COLUMN}|mwh")
_ABOUT_TIME = re.compile(r"time|date|hour|step|interval|period|minute|index|unnamed|^(t|he|day|)$")
_SUMMARIES = ("total", "sum", "average", "mean")


def read_prices(path: Path, column: str | None = None) -> Floats:
    """One price a row. The header is optional."""
    table = read_table(path, optional=[column or PRICE_COLUMN], limit_mb=MAX_PRICES_MB)
    if not column and not any(_ABOUT_PRICE.search(column_key(name)) for name in table.header):
        # A row that ends in a number is data, even if it is at or above what was taken for the header.
        lines = read_text(path, MAX_PRICES_MB).split("\n")
        ends = [re.split(r"[,;\t|]", line.strip(',;\t|" '))[-1].strip('" ') for line in lines[: table.header_row]]
        if (first := next((row for row, cell in enumerate(ends) if _is_number(cell)), None)) is not None:
            table = _with_header(path, lines[first:], first)
    position = table.position(column) if column else _price_column(table)
    if position is None:
        named = f"there is no column {column!r}" if column else "it is not clear which column holds the prices"
        raise UserError(f"{path}: {named}; choose --column from {', '.join(filter(None, table.header))[:300]}.")
    is_data = np.array([column_key(cell) not in _SUMMARIES for cell in table.texts(0, "")], bool)
    prices = table.numbers(position)[is_data]
    if not 2 <= len(prices) <= MAX_STEPS:
        raise UserError(f"{path}: has {len(prices):,} prices; give from 2 to {MAX_STEPS:,}, one a row.")
    return prices[::-1] if position and _is_newest_first(table) else prices


def read_number_or_matrix(text: str, flag: str, steps: int, published: Callable[[int], Floats]) -> Floats | float:
    """A number, a percentage, the word `paper`, or the path of a matrix."""
    if text.lower() == "paper":
        return published(steps)
    with contextlib.suppress(ValueError):
        return _number(text, ".")
    if not Path(text).is_file():
        raise UserError(f"{flag}: {text!r} is neither a number nor a file; give one of those, or `paper`.")
    return read_matrix(Path(text), steps)


def read_matrix(path: Path, steps: int) -> Floats:
    """A title, a header row and a first column of labels are all optional."""
    text = read_text(path, MAX_TABLE_MB)
    separator = next((mark for mark in ";\t|," if text.count(mark) >= steps * (steps - 1)), " ")
    found = list(islice(rows(path, text, separator), steps + MAX_TITLE_ROWS))
    above, body = found[:-steps], found[-steps:]
    mend = f"give {steps} rows of {steps} numbers, a row for each charge step"
    if len(body) < steps or not all(_is_heading(cells, steps) for _, cells in above):
        raise UserError(f"{path}: has {len(found)} rows, but there are {steps} prices; {mend}.")
    has_labels = len(body[0][1]) == steps + 1 and _is_heading([cells[0] for _, cells in body], steps)
    marks = decimal_marks(chain.from_iterable(cells for _, cells in body)) if separator != "," else {"."}
    mark, matrix = marks.pop() if len(marks) == 1 else None, np.empty((steps, steps))
    for row, (number, cells) in enumerate(body):
        if len(cells) != steps + has_labels:
            raise UserError(f"{path}: row {number}: has {len(cells)} cells, but there are {steps} prices; {mend}.")
        for place, cell in enumerate(cells[has_labels:]):
            try:
                matrix[row, place] = _number(cell, mark)
            except ValueError as error:
                raise UserError(f"{path}: row {number}, column {place + has_labels + 1}: {error}.") from None
    return matrix


def _number(cell: str, mark: str | None) -> float:
    value = parse_number(cell.removesuffix("%"), mark) / (100 if cell.endswith("%") else 1)
    if not math.isfinite(value):
        raise ValueError(f"{cell!r} is not finite; give a number")
    return value


def _is_number(cell: str) -> bool:
    try:
        _number(cell, ".")
    except ValueError:
        return False
    return True


def _is_heading(cells: list[str], steps: int) -> bool:
    """Words, times, or the steps' own numbers."""
    counts = [[str(step) for step in range(first, steps + first)] for first in (0, 1)]
    return cells[-steps:] in counts or 2 * sum(map(_is_number, cells)) < len(cells)


def _with_header(path: Path, lines: list[str], rows_above: int) -> Table:
    # With no header to show it, "18,5" is one price, and "0,18.5" is a step and its price.
    separator = next((mark for mark in ";\t|" if mark in lines[0]), ",")
    if separator == "," and all(_is_number(line.strip('" ')) for line in lines if line.strip()):
        steps = [line.partition(",")[0] for line in lines if line.strip()]
        separator = "," if "," in lines[0] and _is_heading(steps, len(steps)) else ";"
    width = len(next(rows(path, lines[0], separator))[1])
    names = [*(f"time {place}" for place in range(1, width)), "price"] if width <= 2 else None
    if not names:
        raise UserError(f"{path}: has {width} columns and no header; add one, with `price` above the prices.")
    headed = Table(path, "\n".join([separator.join(names), *lines]), ["price"], [], None)
    headed.row_numbers = [number + rows_above - 1 for number in headed.row_numbers]
    return headed


def _price_column(table: Table) -> int | None:
    if table.has("price"):
        return table.position("price")
    keys = dict(enumerate(map(column_key, table.header)))
    for fitting in (
        list(keys),
        [place for place, key in keys.items() if _ABOUT_PRICE.search(key)],
        [place for place, key in keys.items() if not _ABOUT_TIME.search(key)],
    ):
        if len(fitting) == 1:
            return fitting[0]
    return None


def _is_newest_first(table: Table) -> bool:
    try:
        moments = [moment.replace(tzinfo=None) for moment in table.moments(0)]
    except UserError:
        return False
    return all(earlier > later for earlier, later in pairwise(moments))
