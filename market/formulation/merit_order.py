"""Real time uses booked reserve first, then moves beyond it, and only then sheds load.

Offers nearly always give that order by themselves. Where they do not, the later resort is weighed at just
above the dearest earlier one. Reported costs use the offers as they are.
"""

from dataclasses import dataclass

import numpy as np

from market.arrays import NOISE_MW, Floats, column
from market.auction import Auction
from market.outcome import Schedule

_JUST_ABOVE = 1e-4


@dataclass(frozen=True, eq=False)
class MeritOrder:
    beyond_up_price: Floats  # [unit, period]
    beyond_down_price: Floats
    least_shedding_price: Floats  # [period]


def merit_order(auction: Auction, booked: Schedule) -> MeritOrder:
    rules, units, aggregators = auction.rules, auction.offers.units, auction.offers.aggregators
    works = auction.working[0][:, None]
    emitting = [
        [rules.so2_price * b.so2_kg_per_mwh + rules.nox_price * b.nox_kg_per_mwh for b in u.blocks] for u in units
    ]
    least, most = column(map(min, emitting)), column(map(max, emitting))
    up, down = column(u.reserve.deploy_up_price for u in units), column(-u.reserve.deploy_down_price for u in units)

    def dearest(price: Floats, mw: Floats) -> Floats:
        return np.where(mw > NOISE_MW, price, -np.inf).max(axis=0, initial=-np.inf)

    def after(own: Floats, earlier: Floats) -> Floats:
        """Those that are lifted keep their order among themselves."""
        return np.maximum(own, earlier + _JUST_ABOVE * (1 + (own - own.min()) / (1 + np.ptp(own))))

    booked_up = np.maximum(
        dearest(up + most, works * (booked.reserve_up_mw + booked.nonspin_mw)),
        dearest(column(a.reserve.deploy_up_price for a in aggregators), booked.aggregator_up_mw),
    )
    booked_down = np.maximum(
        dearest(down - least, works * booked.reserve_down_mw),
        dearest(column(-a.reserve.deploy_down_price for a in aggregators), booked.aggregator_down_mw),
    )
    beyond_up = after(up + rules.redispatch_premium, booked_up - least)
    shedding = dearest(beyond_up + most, works * booked.on * rules.beyond_reserve) + _JUST_ABOVE
    return MeritOrder(beyond_up, after(down + rules.redispatch_premium, booked_down + most), shedding)
