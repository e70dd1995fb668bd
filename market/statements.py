"""What the ISO tells agents: an announcement for all, and afterwards a statement for each alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from market.arrays import Floats, ReadOnlyArrays, column
from market.costs import aggregator_volumes
from market.ledger import Account, Ledger
from market.outcome import Outcome
from market.response import responsive_mw
from market.rules import Program, Rules
from market.uncertainty import Scenarios


@dataclass(frozen=True, eq=False)
class Announcement(ReadOnlyArrays):
    day: int
    rules: Rules
    program: Program
    forecast: Scenarios
    farms: tuple[str, ...]
    demand_mw: Floats  # [load, period]: the forecast of base demand

    @property
    def net_demand_mw(self) -> Floats:
        """[period]: expected base demand, less wind and rooftop PV."""
        return self.forecast.expected(self.forecast.net_demand_mw)

    def wind_mw(self, farm: str) -> Floats:
        """[scenario, period]"""
        return self.forecast.wind_mw[:, self.farms.index(farm)]


@dataclass(frozen=True, eq=False)
class UnitMeter(ReadOnlyArrays):
    on: Floats
    mw: Floats
    failed: bool


@dataclass(frozen=True, eq=False)
class FarmMeter(ReadOnlyArrays):
    mw: Floats
    available_mw: Floats


@dataclass(frozen=True, eq=False)
class StoreMeter(ReadOnlyArrays):
    discharge_mw: Floats
    stored_mwh: Floats


@dataclass(frozen=True, eq=False)
class AggregatorMeter(ReadOnlyArrays):
    lowered_mw: Floats
    raised_mw: Floats
    program_mw: Floats  # [program, period]


@dataclass(frozen=True, eq=False)
class CustomerMeter(ReadOnlyArrays):
    """[one of the group's loads, period]"""

    base_mwh: Floats
    tariff: Floats
    incentive: Floats
    response: Floats
    cut: Floats


Meter = UnitMeter | FarmMeter | StoreMeter | AggregatorMeter | CustomerMeter


class Position(NamedTuple):
    """What an agent fed in, by period, and the prices at its bus."""

    scheduled_mw: Floats
    delivered_mw: Floats
    price: Floats
    real_time_price: Floats


@dataclass(frozen=True, eq=False)
class Statement:
    payments: dict[str, float]
    position: Position
    meter: Meter | None

    @property
    def net_payment(self) -> float:
        return sum(self.payments.values(), 0.0)


def statements(planned: Outcome, real: Outcome, ledger: Ledger, accounts: list[Account]) -> dict[Account, Statement]:
    nothing = np.zeros(real.auction.rules.periods)
    result = {own: Statement(ledger.items(own), Position(nothing, nothing, nothing, nothing), None) for own in accounts}
    for account, buses, scheduled_mw, delivered_mw, meter in _readings(planned, real):
        at = [real.auction.grid.position[bus] for bus in buses]
        prices = real.schedule.price[at].mean(axis=0), real.dispatch.price[0, at].mean(axis=0)
        result[account] = Statement(ledger.items(account), Position(scheduled_mw, delivered_mw, *prices), meter)
    return result


def _readings(planned: Outcome, real: Outcome) -> Iterator[tuple[Account, list[str], Floats, Floats, Meter]]:
    auction, offers, schedule, dispatch = real.auction, real.auction.offers, real.schedule, real.dispatch
    for g, unit in enumerate(offers.units):
        mw = dispatch.unit_mw[0, g]
        yield (
            Account("generator", unit.name),
            [unit.bus],
            schedule.unit_mw[g],
            mw,
            UnitMeter(schedule.on[g], mw, not auction.working[0, g]),
        )
    for w, farm in enumerate(offers.farms):
        mw = dispatch.wind_mw[0, w]
        yield (
            Account("wind", farm.name),
            [farm.bus],
            schedule.wind_mw[w],
            mw,
            FarmMeter(mw, auction.scenarios.wind_mw[0, w]),
        )
    sold_mw, fed_mw = schedule.discharge_mw - schedule.charge_mw, (dispatch.discharge_mw - dispatch.charge_mw)[0]
    for e, store in enumerate(offers.stores):
        yield (
            Account("storage", store.name),
            [store.bus],
            sold_mw[e],
            fed_mw[e],
            StoreMeter(dispatch.discharge_mw[0, e], dispatch.stored_mwh[0, e]),
        )
    (lowered,), (raised,) = aggregator_volumes(auction, dispatch)
    for a, offer in enumerate(offers.aggregators):
        meter = AggregatorMeter(lowered[a], raised[a], dispatch.program_mw[0, offers.programs_of(a)])
        yield (
            Account("aggregator", offer.name),
            [auction.bus_of(offer.load)],
            0 * lowered[a],
            lowered[a] - raised[a],
            meter,
        )
    for group in dict.fromkeys(bid.group for bid in offers.responses):
        own = [r for r, bid in enumerate(offers.responses) if bid.group == group]
        loads, share = (
            [auction.load_position[offers.responses[r].load] for r in own],
            column(offers.responses[r].share for r in own),
        )
        base_mw = responsive_mw(auction.scenarios.load_mw[0, loads])
        yield (
            Account("customers", group),
            [offers.loads[i].bus for i in loads],
            -(share * responsive_mw(auction.base_demand_mw[loads]) * (1 + planned.schedule.response[own])).sum(axis=0),
            -(share * base_mw * (1 + schedule.response[own])).sum(axis=0),
            CustomerMeter(
                auction.rules.step_hours * base_mw,
                schedule.tariff[loads],
                schedule.incentive[loads],
                schedule.response[own],
                schedule.cut[own],
            ),
        )
