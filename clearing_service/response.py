"""Reading awards and prices off a solved model."""

from collections.abc import Iterable

import numpy as np

from clearing_service.formulation.fleet import Fleet
from clearing_service.formulation.model import Model
from clearing_service.formulation.reserves import cascade
from clearing_service.problem import Floats
from clearing_service.request.market import Market
from clearing_service.solving.search import Optimum
from protos.v1.clearing_pb2 import ClearResponse
from protos.v1.interval_pb2 import NamedSeries

# Finer than anything that is paid for, coarser than the solver's noise.
DECIMALS = 8
LEAST_VIOLATION = 1e-6


def write_response(market: Market, model: Model, optimum: Optimum) -> ClearResponse:
    x, duals = optimum.point.x, optimum.point.duals
    parts = {
        account: -sum(
            (cost.value(x).reshape(-1, len(market.minutes)).sum(axis=0) for cost in costs),
            np.zeros(len(market.minutes)),
        )
        for account, costs in model.program.costs.items()
    }
    surplus = float(np.sum(list(parts.values())))
    reserve_prices = cascade({name: duals[rows] / market.hours for name, rows in model.reserve_rows.items()})
    response = ClearResponse(
        surplus=surplus,
        surplus_bound=surplus + optimum.unproven,
        gap=optimum.gap,
        production_cost=0.0 - parts["generators"].sum(),
        penalty_cost=0.0 - parts["penalties"].sum(),
        lmp=_named(market.buses, duals[model.network.balance] / market.hours),
        reserve_prices=_named(reserve_prices, np.array(list(reserve_prices.values()))),
        zone_prices=_named(
            model.zone_rows, np.array([duals[rows] / market.hours for rows in model.zone_rows.values()])
        ),
        flows=_named(market.lines.ids, model.network.flow.value(x)),
        surplus_parts=_named(parts, np.array(list(parts.values()))),
    )
    _write_awards(response, market, model, x)
    _write_violations(response, market, model, x)
    return response


def _tidy(values: Floats) -> Floats:
    # Adding 0 turns -0.0 into 0.0.
    return np.round(values, DECIMALS) + 0.0


def _named(names: Iterable[str], table: Floats) -> list[NamedSeries]:
    return [NamedSeries(name=name, values=row) for name, row in zip(names, _tidy(table).tolist(), strict=True)]


def _columns(fleet: Fleet, x: Floats, reserves: dict[str, Floats] | None = None) -> dict[str, Floats]:
    if reserves is None:
        reserves = {product: held.value(x) for product, held in fleet.reserves.items()}
    return {"power_mw": fleet.power.value(x)} | {f"{name.lower()}_mw": mw for name, mw in reserves.items()}


def _write_awards(response: ClearResponse, market: Market, model: Model, x: Floats) -> None:
    generators = _columns(model.generators, x) | {"commitment": model.commitment.on.value(x)}
    storage = _columns(model.storage, x)
    if model.stored_mwh is not None:
        storage["stored_mwh"] = model.stored_mwh.value(x)
    virtuals = _columns(model.virtuals, x)
    for ids, columns in (
        (market.generators.ids, generators),
        (market.renewables.ids, _columns(model.renewables, x, model.renewables.share_out(market, x))),
        (market.demands.ids, _columns(model.demands, x)),
        (market.fixed_loads.ids, _columns(model.fixed_loads, x)),
        (market.storage.ids, {name: table[market.storage.row] for name, table in storage.items()}),
        (market.virtuals.ids, {name: table[market.virtuals.row] for name, table in virtuals.items()}),
    ):
        awards = [response.awards.add(id=resource) for resource in ids]
        for name, table in columns.items():
            table = np.round(table).astype(int) if name == "commitment" else _tidy(table)
            # Reserves are mostly zero, and then left out.
            always = name in ("power_mw", "commitment", "stored_mwh")
            for row in np.flatnonzero(table.any(axis=1) | always).tolist():
                getattr(awards[row], name).extend(table[row].tolist())


def _write_violations(response: ClearResponse, market: Market, model: Model, x: Floats) -> None:
    twins = market.storage
    for slack in model.program.slacks:
        amount, cost, subjects = slack.amount.value(x), slack.cost.value(x), slack.subjects
        if subjects is twins.distinct.ids:
            amount, cost, subjects = amount[twins.row], (cost / twins.copies)[twins.row], twins.ids
        for row, interval in np.argwhere(amount > LEAST_VIOLATION).tolist():
            response.violations.add(
                kind=slack.kind,
                subject=subjects[row],
                interval=interval,
                amount=amount[row, interval],
                cost=cost[row, interval],
            )
