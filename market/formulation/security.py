"""Reserve requirements, and the cap on expected load not served."""

from collections.abc import Iterable

import numpy as np
from pyomo.core import Block, ConstraintList

from market.formulation.builder import Builder


def add_reserve_requirements(build: Builder, fleets: list[Block], aggregators: Iterable[Block]) -> None:
    rules, providers = build.auction.rules, [*fleets, *aggregators]
    up = [block.reserve_up for block in providers] + [block.nonspin for block in fleets]
    down = [block.reserve_down for block in providers]
    build.model.reserve_requirement = ConstraintList()
    for rule, required_mw, booked in (
        ("reserve_up_required_mw", rules.reserve_up_required_mw, up),
        ("reserve_down_required_mw", rules.reserve_down_required_mw, down),
    ):
        if required_mw.any():
            short = build.allowance(rule, "", build.hours * build.breach_price, by_period=True)  # type: ignore[arg-type]
            for t in np.flatnonzero(required_mw).tolist():
                total = sum(reserve[t] for reserve in booked) + short[t]
                build.model.reserve_requirement.add(total >= float(required_mw[t]))


def add_elns_cap(build: Builder, loads: list[Block]) -> None:
    cap_mw, probability = build.auction.rules.max_elns_mw, build.auction.scenarios.probability.tolist()
    if not np.isfinite(cap_mw):
        return
    excess = build.allowance("max_elns_mw", "", build.hours * build.breach_price, by_period=True)
    build.model.expected_load_not_served = ConstraintList()
    for t in build.periods:
        shed = sum(weight * load.shed[s, t] for s, weight in enumerate(probability) for load in loads)
        build.model.expected_load_not_served.add(shed - excess[t] <= cap_mw)
