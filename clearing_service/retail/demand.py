"""What the devices would take at a price, each alone and all together."""

from dataclasses import dataclass

import numpy as np

from clearing_service.request.fields import Flags, Floats
from clearing_service.retail.request import Bids


@dataclass(frozen=True)
class Demand:
    """Each bid as two falling ramps, one for buying and one for selling. By ramp, bid and period."""

    slope: Floats
    intercept: Floats
    min_kw: Floats
    max_kw: Floats

    @classmethod
    def of(cls, bids: Bids) -> "Demand":
        is_open = np.isfinite(bids.reluctance)
        reluctance = np.where(is_open, bids.reluctance, 0)
        # On a closed side a device trades only what it must.
        least_bought, least_sold = np.maximum(bids.min_kw, 0), np.minimum(bids.max_kw, 0)
        most_bought = np.where(bids.plans_to_buy | is_open, np.maximum(bids.max_kw, 0), least_bought)
        most_sold = np.where(bids.plans_to_sell | is_open, np.minimum(bids.min_kw, 0), least_sold)
        return cls(
            np.broadcast_to(bids.slope, (2, *bids.slope.shape)),
            bids.intercept + reluctance * np.array([-1.0 * ~bids.plans_to_buy, 1.0 * ~bids.plans_to_sell]),
            np.array([least_bought, most_sold]),
            np.array([most_bought, least_sold]),
        )

    def during(self, periods: Flags) -> "Demand":
        return Demand(*(table[:, :, periods] for table in vars(self).values()))

    def each_kw(self, price: Floats) -> Floats:
        """By bid and period, at one price a period."""
        return np.clip((price - self.intercept) / self.slope, self.min_kw, self.max_kw).sum(axis=0)

    def total_kw(self, price: Floats) -> Floats:
        return self.each_kw(price).sum(axis=0)

    def curves_kw(self, prices: Floats) -> Floats:
        """By period and price. Sums of the ramps' corners make the work bids + prices, not their product."""
        periods = self.slope.shape[2]
        curves = np.empty((periods, len(prices)))
        for period in range(periods):
            slope, intercept, least, most = (table[:, :, period].ravel() for table in vars(self).values())
            moves = least < most
            corners = np.concatenate([(intercept + slope * kw)[moves] for kw in (most, least)])
            bends = np.concatenate([1 / slope[moves], -1 / slope[moves]])
            first_above = prices.searchsorted(corners)
            gradient, offset = (
                np.bincount(first_above, weights, len(prices) + 1)[:-1].cumsum() for weights in (bends, bends * corners)
            )
            curves[period] = most.sum() + gradient * prices - offset
        # Rounding must not make a flat stretch rise.
        return np.minimum.accumulate(curves, axis=1)
