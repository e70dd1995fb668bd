"""What the ISO decides. The last two axes of each array are item and period."""

from dataclasses import dataclass, fields
from typing import Literal

from market.arrays import Floats
from market.auction import Auction

Status = Literal["optimal", "time_limit", "interrupted", "unproven"]
Rule = Literal[
    "reserve_up_required_mw",
    "reserve_down_required_mw",
    "max_elns_mw",
    "emission_cap_kg",
    "recovery_mwh",
    "max_change_mw",
    "final_mwh",
]
_REASONS: dict[Rule, str] = {
    "reserve_up_required_mw": "up reserve is {amount} MW short of reserve_up_required_mw",
    "reserve_down_required_mw": "down reserve is {amount} MW short of reserve_down_required_mw",
    "max_elns_mw": "expected load not served is {amount} MW above max_elns_mw",
    "emission_cap_kg": "emissions are {amount} kg above emission_cap_kg",
    "recovery_mwh": "the shifted and recovered energy of aggregator {subject} differ by {amount} MWh",
    "max_change_mw": "aggregator {subject} falls {amount} MW faster than max_change_mw",
    "final_mwh": "store {subject} ends the day {amount} MWh below initial_mwh",
}


@dataclass(frozen=True)
class Breach:
    """A rule that was broken as a last resort, by `amount` in the rule's own unit."""

    rule: Rule
    subject: str  # the aggregator or store; empty for a rule of the whole market
    period: int  # from 1; 0 for a rule of the whole day
    amount: float

    def describe(self) -> str:
        reason = _REASONS[self.rule].format(subject=self.subject, amount=f"{self.amount:,.6g}")
        return f"in period {self.period}, {reason}" if self.period else reason


@dataclass(frozen=True, eq=False)
class Schedule:
    """The day-ahead decisions, which are the same in every scenario."""

    on: Floats
    unit_mw: Floats
    reserve_up_mw: Floats
    reserve_down_mw: Floats
    nonspin_mw: Floats
    wind_mw: Floats
    demand_mw: Floats  # after the customers' response
    shortfall_mw: Floats  # by load; only as a last resort
    surplus_mw: Floats  # by bus; only as a last resort
    tariff: Floats
    incentive: Floats
    response: Floats  # by response bid, dropped steps included
    cut: Floats
    aggregator_up_mw: Floats
    aggregator_down_mw: Floats
    program_on: Floats
    charging: Floats
    charge_mw: Floats
    discharge_mw: Floats
    flow_mw: Floats
    price: Floats


@dataclass(frozen=True, eq=False)
class Dispatch:
    """What happens in each scenario, which is the first axis."""

    unit_mw: Floats  # non-spinning output included
    wind_mw: Floats  # delivered
    demand_mw: Floats  # after the customers' response, before shedding and the aggregators
    shed_mw: Floats
    surplus_mw: Floats
    program_mw: Floats
    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats
    flow_mw: Floats
    price: Floats


@dataclass(frozen=True)
class Costs:
    """The terms of a day's cost, in $."""

    energy: float
    no_load: float
    startup: float
    shutdown: float
    reserve: float
    deployment: float
    redispatch_premium: float
    emissions: float
    wind: float
    feed_in_tariff: float
    spillage: float
    incentives: float
    penalties: float
    demand_bids: float
    aggregator_reserve: float
    aggregator_deployment: float
    storage: float
    shedding: float
    surplus: float
    shortfall: float

    def terms(self) -> dict[str, float]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def total(self) -> float:
        return sum(self.terms().values())


@dataclass(frozen=True, eq=False)
class Outcome:
    """A schedule and how it is dispatched: in the clearing's scenarios, or on the real day."""

    auction: Auction
    schedule: Schedule
    dispatch: Dispatch
    costs: Costs
    breaches: tuple[Breach, ...]


@dataclass(frozen=True)
class Proof:
    """How far from the optimum a clearing can be."""

    status: Status
    bound: float
    gap: float
    seconds: float
