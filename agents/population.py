"""The participants of a case."""

from collections import defaultdict

import mesa

from agents.aggregator import Aggregator
from agents.base import Participant
from agents.customer_group import CustomerGroup
from agents.generator import Generator
from agents.load import Load
from agents.pv_owner import PvOwner
from agents.store import Store
from agents.strategies.choosing import choose_strategies
from agents.wind_producer import WindProducer
from market.ledger import Account
from scenarios.building.customers import Membership
from scenarios.case import Case


def create_participants(model: mesa.Model, case: Case) -> list[Participant]:
    """In the order of the case's tables, which is therefore the order of the offers."""
    strategy, hours = choose_strategies(case), case.rules.step_hours
    positions = {load.name: i for i, load in enumerate(case.loads)}
    groups: dict[str, list[Membership]] = defaultdict(list)
    for member in case.memberships:
        groups[member.group].append(member)
    return [
        *(Generator(model, unit, hours, strategy[Account("generator", unit.name)]) for unit in case.units),
        *(
            WindProducer(model, row, w, hours, strategy[Account("wind", row.farm)])
            for w, row in enumerate(case.tables.wind_farms)
        ),
        *(PvOwner(model, row, v) for v, row in enumerate(case.tables.rooftop_pv)),
        *(Load(model, bid, i) for i, bid in enumerate(case.loads)),
        *(
            CustomerGroup(model, members, positions, strategy[Account("customers", name)])
            for name, members in groups.items()
        ),
        *(Aggregator(model, own, hours, strategy[Account("aggregator", own.name)]) for own in case.aggregators),
        *(Store(model, own, hours, strategy[Account("storage", own.name)]) for own in case.stores),
    ]
