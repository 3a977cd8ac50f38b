"""Reserve zones as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearing_service.request.fields import Floats, Ints, check_range
from protos.serving import InvalidRequestError
from protos.v1.clearing_pb2 import ReserveZone


@dataclass(frozen=True)
class Zones:
    names: list[str]
    # Each bus's zone; one past the last for a bus that is in none.
    of_bus: Ints
    # By product, then zone.
    shares: dict[str, Floats]


def read_zones(zones: Sequence[ReserveZone], buses: dict[str, int]) -> Zones:
    of_bus = np.full(len(buses), len(zones), np.intp)
    for row, zone in enumerate(zones):
        path = f"rules.reserve_zones[{row}]"
        if not zone.buses:
            raise InvalidRequestError(f"{path}.buses: there are none; give at least one")
        for bus in zone.buses:
            if bus not in buses:
                raise InvalidRequestError(f"{path}.buses: {bus[:40]!r} is not in buses; name one that is")
            if of_bus[buses[bus]] < row:
                raise InvalidRequestError(f"{path}.buses: {bus[:40]!r} is in an earlier zone too; keep it in one")
            of_bus[buses[bus]] = row

    def shares(field: str) -> Floats:
        values = np.array([getattr(zone, field) for zone in zones], float)
        check_range(values, lambda row: f"rules.reserve_zones[{row}].{field}", 0)
        return values

    return Zones([zone.name for zone in zones], of_bus, {"RGU": shares("up_share"), "RGD": shares("down_share")})
