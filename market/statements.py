"""What the ISO tells agents: an announcement for all, and afterwards a statement for each alone."""

from dataclasses import dataclass

from market.arrays import Floats, ReadOnlyArrays
from market.costs import aggregator_volumes, unit_costs
from market.ledger import Account, Ledger
from market.outcome import Outcome
from market.rules import Program, Rules
from market.uncertainty import Scenarios


@dataclass(frozen=True, eq=False)
class Announcement:
    day: int
    rules: Rules
    program: Program
    forecast: Scenarios


@dataclass(frozen=True, eq=False)
class UnitMeter(ReadOnlyArrays):
    on: Floats
    mw: Floats
    failed: bool


@dataclass(frozen=True, eq=False)
class FarmMeter(ReadOnlyArrays):
    mw: Floats


@dataclass(frozen=True, eq=False)
class StoreMeter(ReadOnlyArrays):
    discharge_mw: Floats
    stored_mwh: Floats


@dataclass(frozen=True, eq=False)
class AggregatorMeter(ReadOnlyArrays):
    lowered_mw: Floats
    raised_mw: Floats
    program_mw: Floats  # [program, period]


Meter = UnitMeter | FarmMeter | StoreMeter | AggregatorMeter


@dataclass(frozen=True, eq=False)
class Statement:
    net_payment: float
    uplift: float
    offered_cost: float | None  # a unit's: what uplift makes whole
    meter: Meter | None


def statements(real: Outcome, ledger: Ledger, accounts: list[Account]) -> list[Statement]:
    auction, offers, dispatch = real.auction, real.auction.offers, real.dispatch
    meters: dict[Account, Meter] = {}
    offered = {}
    for g, cost in enumerate(unit_costs(auction, real.schedule, dispatch).total.tolist()):
        account = Account("generator", offers.units[g].name)
        meters[account] = UnitMeter(real.schedule.on[g], dispatch.unit_mw[0, g], not auction.working[0, g])
        offered[account] = cost
    for w, farm in enumerate(offers.farms):
        meters[Account("wind", farm.name)] = FarmMeter(dispatch.wind_mw[0, w])
    for e, store in enumerate(offers.stores):
        meters[Account("storage", store.name)] = StoreMeter(dispatch.discharge_mw[0, e], dispatch.stored_mwh[0, e])
    lowered, raised = aggregator_volumes(auction, dispatch)
    for a, offer in enumerate(offers.aggregators):
        program_mw = dispatch.program_mw[0, offers.programs_of(a)]
        meters[Account("aggregator", offer.name)] = AggregatorMeter(lowered[0, a], raised[0, a], program_mw)
    return [
        Statement(ledger.net(own), ledger.received(own, "uplift") * (own in offered), offered.get(own), meters.get(own))
        for own in accounts
    ]
