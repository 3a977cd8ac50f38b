"""A kit for pages that are one file and work offline. All text given to it is shown as text.

chart = Chart("Price", y="$/MWh").line("Real-time", times(minutes), prices, step=True)
table = Table("Bills", ["Home", Column("Bill $", ",.2f")], [("a", 1.5)])
Page("Title", "Subtitle", [Section("Prices", [chart, table])]).write(path)
"""

import base64
import hashlib
import importlib.util
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import orjson

from orchestrator.reports.chart import Chart, times
from orchestrator.reports.output import replacing

__all__ = ["Block", "Chart", "Column", "Columns", "Page", "Section", "Stat", "Stats", "Table", "Tabs", "Text", "times"]

ASSETS = Path(__file__).with_name("assets")
MISSING = "\N{EN DASH}"


class Column(NamedTuple):
    name: str
    # As for format(); a column that has one holds numbers.
    format: str = ""
    bold: bool = False

    def show(self, value: Any) -> str:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return MISSING
        if isinstance(value, str) or not self.format:
            return str(value)
        text = format(value, self.format)
        return text if text.strip("+-0.,%") else text.lstrip("+-")


Columns = list[str | Column]


@dataclass
class Table:
    """A table in a report."""

    # Its heading.
    title: str
    # A plain name heads a column of text.
    columns: Sequence[str | Column]
    # Each has a value for every column.
    rows: Sequence[Sequence[Any]]
    # A last row, set apart from the others.
    total: Sequence[Any] | None = None
    # A remark on how to read it.
    note: str = ""
    # Half the page's width, unless wide.
    wide: bool = True
    # The row, counted from 0, above which to draw a heavier line.
    rule_before: int | None = None

    @property
    def heads(self) -> list[Column]:
        return [Column(column) if isinstance(column, str) else column for column in self.columns]

    def cells(self, row: Sequence[Any]) -> list[tuple[Column, str]]:
        return [(column, column.show(value)) for column, value in zip(self.heads, row, strict=True)]


class Stat(NamedTuple):
    label: str
    value: str
    note: str = ""


@dataclass
class Stats:
    """A row of headline figures."""

    figures: Sequence[Stat]


@dataclass
class Text:
    """A paragraph in a report."""

    # Shown as it is, with no markup.
    text: str
    # Whether it is set off as a warning.
    warning: bool = False
    # A list to follow it.
    points: Sequence[str] = ()


@dataclass
class Tabs:
    """One set of blocks at a time, by label."""

    panes: Mapping[str, Sequence["Block"]]


Block = Chart | Table | Stats | Text | Tabs


@dataclass
class Section:
    """A part of a report."""

    # Without a title, the section stays out of the menu.
    title: str
    # Its charts, tables and paragraphs, in order.
    blocks: Sequence[Block]
    # A paragraph below the title.
    intro: str = ""


@dataclass
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]

    def html(self) -> str:
        scripts, hashes = _scripts()
        return _template().render(page=self, scripts=scripts, hashes=hashes)

    def write(self, path: Path) -> Path:
        with replacing(path) as draft:
            draft.write_text(self.html(), encoding="utf-8", errors="replace")
        return path


def chart_code() -> str:
    """The script that is nearly all of a page's size."""
    return _scripts()[0][0]


def _figure_json(chart: Chart) -> str:
    """With no "<" in it, nothing can end the script element that holds it."""
    return orjson.dumps(chart.figure()).decode().replace("<", "\\u003c")


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"kind": lambda block: type(block).__name__, "figure_json": _figure_json}
    return templates.get_template("page.html")


@cache
def _scripts() -> tuple[list[str], str]:
    """The page's two scripts, and the hashes by which its security policy lets only them run."""
    plotly = importlib.util.find_spec("plotly")
    assert plotly
    paths = Path(str(plotly.origin)).with_name("package_data") / "plotly.min.js", ASSETS / "page.js"
    scripts = [path.read_text(encoding="utf-8") for path in paths]
    digests = [base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts]
    return scripts, " ".join(f"'sha256-{digest}'" for digest in digests)
