"""A linked neighbourhood's section of a wholesale run's report."""

import numpy as np

from orchestrator.reports.chart import BLUE, GREY, ORANGE
from orchestrator.reports.page import Chart, Section, times
from orchestrator.store.reader import RunReader


def sections(run: RunReader) -> list[Section]:
    if "retail" not in run.scenario.extensions:
        return []
    # Every run's report imports this module, and most have no use for the devices' solver.
    from orchestrator.retail.attachments import stored_hours

    if not (hours := stored_hours(run)):
        return []
    edges = times(60 * (hours[0].hour + np.arange(len(hours) + 1)))
    load, price = Chart("One neighbourhood's load", "kW", group="retail"), Chart("Its prices", "$/kWh", group="retail")
    for chart, name, field, color in (
        (load, "Cleared", "load_kw", BLUE),
        (load, "Base load", "base_kw", GREY),
        (price, "Cleared", "price", BLUE),
        (price, "Bus price plus mark-up", "supply_price", ORANGE),
    ):
        values = [getattr(hour, field) for hour in (*hours, hours[-1])]
        chart.line(name, edges, values, color, step=True, dash="solid" if color == BLUE else "dash")
    return [Section("Retail market", [load, price], "The run's folder has the rest, in retail/report.html.")]
