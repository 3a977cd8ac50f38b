"""Sections that a case or an extension adds to a run's report.

A module `report_sections.py` in a package of `orchestrator` or `orchestrator.cases` is found by its name. Its
`sections(run: RunReader) -> list[Section]` is called for every run, finished or not, and returns nothing for a run
that is not its own. Participants' reports leave these sections out.
"""

from importlib import import_module
from pathlib import Path

from orchestrator.reports.page import Section
from orchestrator.store.reader import RunReader

PACKAGE = Path(__file__).parent.parent


def extra_sections(run: RunReader) -> list[Section]:
    paths = [*sorted(PACKAGE.glob("cases/*/report_sections.py")), *sorted(PACKAGE.glob("*/report_sections.py"))]
    names = [".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts) for path in paths]
    return [section for name in names for section in import_module(name).sections(run)]
