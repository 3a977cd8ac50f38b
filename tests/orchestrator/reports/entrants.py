"""Who takes part in the tests' contest, and what the ledger says that they earned."""

from collections import defaultdict

MARKUP = '</script><img src=x onerror="alert(1)"><a href="https://example.invalid">%{x}</a>'
FORMULA = "=SUM(A1:A9)"
PLAIN = "Zoë"
SEED = 918273
SETTINGS = {
    "first": {"ask": 11.375, "says": "first's secret", "crashes_at": 0, "virtual_mw": 20, "extra": {}},
    "second": {"ask": 13.625, "says": "second's secret", "crashes_at": 5, "virtual_mw": 0, "extra": {"<b>key": 1}},
}


def ledger_totals(run):
    """Dollars by rid and part, worked out stamp by stamp from the stored entries."""
    delivered = {minute for (minute,) in run.query("SELECT minute FROM deliveries")}
    rid_of, totals = dict(run.query("SELECT pid, rid FROM participants")), defaultdict(lambda: defaultdict(float))
    for step, resource, product, minute, stamps, mw, price in run.query("SELECT * FROM ledger"):
        part = "real_time" if run.timeline[step - 1].physical_count else "day_ahead"
        part = "virtual" if resource[:6] in rid_of else part if product == "EN" else "ancillary"
        count = len(delivered & set(range(minute, minute + 5 * stamps, 5)))
        totals[rid_of.get(resource[:6], resource)][part] += mw * price * count / 12
    for part in ("cycling", "depth", "state_of_charge", "thermal"):
        for rid, cost in run.query(f"SELECT rid, {part} FROM ageing"):
            totals[rid][part] -= cost
    return totals
