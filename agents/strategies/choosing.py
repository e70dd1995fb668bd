"""From the `strategy` cells of a case to each agent's own strategy."""

from pydantic import ValidationError

from agents.strategies.base import Strategy
from agents.strategies.bid import Bid
from agents.strategies.capacity import Capacity
from market.errors import listing
from market.ledger import Account
from scenarios.building.horizon import setting
from scenarios.case import Case
from scenarios.problems import Problems, remedy, suggestion

KINDS: dict[str, type[Strategy]] = {"truthful": Strategy, "capacity": Capacity, "bid": Bid}


def choose_strategies(case: Case) -> dict[Account, Strategy]:
    tables, problems = case.tables, Problems()
    cells = [(Account("generator", row.unit), row.strategy, row.place) for row in tables.units]
    cells += [(Account("wind", row.farm), row.strategy, row.place) for row in tables.wind_farms]
    cells += [(Account("customers", row.group), row.strategy, row.place) for row in tables.customers]
    cells += [(Account("aggregator", row.aggregator), row.strategy, row.place) for row in tables.aggregators]
    cells += [(Account("storage", row.store), row.strategy, row.place) for row in tables.storage]
    sections = {kind: {"kind": kind} for kind in KINDS} | case.settings.strategies
    models = {name: _from_section(name, dict(section), problems) for name, section in sections.items()}
    chosen = {}
    for account, name, place in cells:
        suitable = [other for other, model in models.items() if model is None or account.kind in model.suits]
        if name not in models:
            problems.error(
                place, f'strategy "{name}" is neither built in nor a [strategies] section. {suggestion(name, suitable)}'
            )
        elif name not in suitable:
            problems.error(
                place, f'strategy "{name}" is not for this kind of agent. Choose from {listing(suitable, 15)}.'
            )
        elif (model := models[name]) is not None:
            chosen[account] = model.model_copy(deep=True)
            if model.needs_base_price and case.program.base_price is None:
                problems.error(place, f'strategy "{name}" needs program.base_price. Add it to case.toml.')
    problems.raise_if_any()
    return chosen


def _from_section(name: str, parameters: dict[str, object], problems: Problems) -> Strategy | None:
    path, kind = f"strategies.{name}", str(parameters.pop("kind", ""))
    if kind not in KINDS:
        found = f'"{kind}" is not a kind of strategy' if kind else "this setting is missing"
        problems.error(setting(f"{path}.kind"), f"{found}. {suggestion(kind, KINDS)}")
        return None
    try:
        return KINDS[kind].model_validate(parameters)
    except ValidationError as failure:
        for error in failure.errors():
            key = str(error["loc"][0])
            unknown = f"a {kind} strategy has no such parameter. {suggestion(key, KINDS[kind].model_fields)}"
            wrong = f"{error['input']!r} is not allowed. {remedy(error)}"
            problems.error(setting(f"{path}.{key}"), unknown if error["type"] == "extra_forbidden" else wrong)
        return None
