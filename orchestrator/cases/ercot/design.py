"""The test system's market: a day-ahead auction, then one real-time auction for each operating period."""

from orchestrator.cases.ercot.parameters import Parameters
from orchestrator.clock import DAY_MINUTES
from orchestrator.designs.design import Design, MarketSpec
from protos.v1.clearing_pb2 import Rules

DAY_AHEAD_CALL_HOUR = 10


def market_design(parameters: Parameters) -> Design:
    steps = parameters.period_minutes // parameters.step_minutes
    day_ahead = MarketSpec(
        name="ERDAM",
        period_minutes=DAY_MINUTES,
        lead_minutes=DAY_MINUTES - 60 * DAY_AHEAD_CALL_HOUR,
        durations=[(24, 60)],
        kinds=[(24, "FWD")],
        time_limit_s=720,
        commits_units=True,
    )
    real_time = MarketSpec(
        name="ERRTM",
        period_minutes=parameters.period_minutes,
        lead_minutes=min(parameters.period_minutes, 60),
        durations=[(steps, parameters.step_minutes)],
        kinds=[(steps, "PHYS")],
        time_limit_s=10,
    )
    return Design(name="ERCOT", markets=[day_ahead, real_time])


def market_rules(parameters: Parameters) -> Rules:
    """Up and down reserve are the two regulation products. The others are not bought."""
    price = parameters.reserve_shortage_price
    rules = Rules(
        energy_penalty=parameters.shortage_penalty,
        excess_penalty=parameters.excess_penalty,
        line_penalty=max(parameters.shortage_penalty, parameters.excess_penalty),
        spinning_multiple=0,
        non_spinning_multiple=0,
        shortage_price={"RGU": price, "RGD": price, "SPR": 0, "NSP": 0},
        excess_block_mw=[0],
    )
    set_reserve_rules(rules, parameters, is_day_ahead=True)
    return rules


def set_reserve_rules(rules: Rules, parameters: Parameters, is_day_ahead: bool) -> None:
    rules.regulation_down_share, rules.regulation_share = parameters.down_and_up(is_day_ahead)
    # A unit's room counts as far as it can ramp in one step of the market.
    minutes = 60 if is_day_ahead else parameters.step_minutes
    rules.spinning_response_minutes = rules.non_spinning_response_minutes = minutes
    del rules.reserve_zones[:]
    for name, zone in parameters.zones.items():
        down, up = zone.down_and_up(is_day_ahead)
        rules.reserve_zones.add(name=name, buses=map(str, zone.buses), down_share=down, up_share=up)
