"""The market's settings and the demand response program, as the ISO announces them."""

import math
from dataclasses import dataclass
from typing import Literal

from market.arrays import Flags, Floats, ReadOnlyArrays


@dataclass(frozen=True, eq=False)
class Rules(ReadOnlyArrays):
    periods: int
    step_hours: float
    voll: Floats
    spill_cost: float
    feed_in_tariff: float
    so2_price: float
    nox_price: float
    emission_cap_kg: float
    max_elns_mw: float
    offer_cap: float
    redispatch_premium: float
    imbalance_penalty: float
    clearing: Literal["stochastic", "deterministic", "perfect"]
    reserve_up_required_mw: Floats
    reserve_down_required_mw: Floats
    reserve_within_ramps: bool
    look_ahead_h: float
    beyond_reserve: bool
    foresight: bool


@dataclass(frozen=True, eq=False)
class TariffDesign(ReadOnlyArrays):
    min_price: Floats
    max_price: Floats
    max_shift: float


@dataclass(frozen=True, eq=False)
class IncentiveDesign(ReadOnlyArrays):
    max_incentive: float
    periods: Flags


@dataclass(frozen=True, eq=False)
class Program(ReadOnlyArrays):
    base_price: float | None
    tariff: Floats  # [load, period]
    incentive: Floats
    penalty: Floats
    contract_share: float
    cap_response: bool
    export_price: float
    tariff_design: TariffDesign | None
    incentive_design: IncentiveDesign | None

    @property
    def designed(self) -> bool:
        return self.tariff_design is not None or self.incentive_design is not None


def periods_covering(hours: float, step_hours: float) -> int:
    """The fewest whole periods that last this long."""
    return math.ceil(max(0.0, hours) / step_hours - 1e-9)


def periods_within(hours: float, step_hours: float) -> int:
    """The most whole periods that fit in this time."""
    return math.floor(hours / step_hours + 1e-9)
