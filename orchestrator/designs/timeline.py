"""The markets of a run, in the order in which they clear."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.arrays import Minutes
from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES, format_stamp
from orchestrator.designs.design import Design, MarketSpec
from protos.v1.interval_pb2 import ADVS, FWD, PHYS, Interval

KINDS = {"PHYS": PHYS, "FWD": FWD, "ADVS": ADVS}


@dataclass(frozen=True, slots=True)
class Market:
    """One market of a run."""

    # Its place in the run, counted from 1.
    step: int
    # Its type, intervals and time limit, as the design gives them.
    spec: MarketSpec
    # The first interval's start.
    start: int

    @property
    def uid(self) -> str:
        """Its name in a program's files, such as TSRTM202408171800."""
        return f"{self.spec.label}{format_stamp(self.start)}"

    @property
    def called(self) -> int:
        """The time at which offers are called for."""
        return self.start - self.spec.lead_minutes

    @property
    def physical_count(self) -> int:
        """How many intervals are physical. They come first, then forward ones, then advisory ones."""
        return self.spec.interval_kinds.count("PHYS")

    @property
    def settled_count(self) -> int:
        """How many intervals are physical or forward."""
        return self.physical_count + self.spec.interval_kinds.count("FWD")

    @property
    def known_at(self) -> int:
        """The time up to which it knows what happened. A physical market sees its first interval as it really is."""
        return self.start if self.physical_count else self.called

    @property
    def edges(self) -> Minutes:
        """Each interval's start, then the last one's end."""
        return self.start + np.cumsum((0, *self.spec.interval_minutes))

    def stamps(self, count: int) -> tuple[Minutes, NDArray[np.intp]]:
        """The start of every 5 minutes in the first `count` intervals, and the interval that each lies in."""
        interval = np.repeat(np.arange(count), np.array(self.spec.interval_minutes[:count], int) // STAMP_MINUTES)
        return self.start + STAMP_MINUTES * np.arange(len(interval)), interval

    def intervals(self) -> list[Interval]:
        columns = self.edges[:-1].tolist(), self.spec.interval_minutes, self.spec.interval_kinds
        return [
            Interval(start=format_stamp(start), minutes=minutes, kind=KINDS[kind])
            for start, minutes, kind in zip(*columns, strict=True)
        ]


def build_timeline(design: Design, start: int, end: int) -> list[Market]:
    """Every market that delivers, or failing that settles, or failing that advises on some of [start, end)."""
    found = []
    for spec in design.markets:
        probe = Market(0, spec, 0)
        reach = int(probe.edges[probe.physical_count or probe.settled_count or -1])
        first_day = (start - reach) // DAY_MINUTES * DAY_MINUTES
        for offset in spec.start_minutes:
            firsts = range(first_day + offset, end, spec.period_minutes)
            found += [Market(0, spec, first) for first in firsts if first + reach > start]
    # Of two markets called at one moment, the forward one goes first.
    found.sort(key=lambda market: (market.called, market.physical_count > 0, market.start))
    return [Market(step, market.spec, market.start) for step, market in enumerate(found, 1)]
