"""Aggregators, each as the offer that it makes when it is truthful."""

import math
from collections import defaultdict

from market.offers import AggregatorOffer, ProgramOffer, ReserveOffer
from market.program_runs import useful_runs
from scenarios.building.horizon import Horizon
from scenarios.building.units import check_deployment_prices
from scenarios.problems import Problems
from scenarios.schema.tables import AggregatorRow, ProgramRow, Tables


def build_aggregators(tables: Tables, horizon: Horizon, problems: Problems) -> tuple[AggregatorOffer, ...]:
    programs: dict[str, dict[str, ProgramRow]] = defaultdict(dict)
    for program in tables.aggregator_programs:
        programs[program.aggregator][program.kind] = program
    return tuple(_aggregator(row, programs[row.aggregator], horizon, problems) for row in tables.aggregators)


def _aggregator(
    row: AggregatorRow, programs: dict[str, ProgramRow], horizon: Horizon, problems: Problems
) -> AggregatorOffer:
    check_deployment_prices(row.place, row.deploy_up_price, row.deploy_down_price, problems)
    if not programs:
        problems.warn(
            row.place, f"aggregator {row.aggregator} has no row in aggregator_programs.csv, so it moves no load."
        )
    elif (
        "shift" in programs
        and "recovery" not in programs
        and not problems.has_lost_row("aggregator_programs", row.name)
    ):
        problems.error(
            programs["shift"].place,
            f"aggregator {row.aggregator} has a shift program but no recovery program, so shifted energy could "
            "never return. Add a recovery row, or make it curtailment.",
        )
    elif "recovery" in programs and "shift" not in programs:
        problems.warn(programs["recovery"].place, f"aggregator {row.aggregator} has no shift program to recover from.")
    reserve = ReserveOffer(
        row.reserve_up_max_mw,
        row.reserve_down_max_mw,
        row.reserve_up_price,
        row.reserve_down_price,
        row.deploy_up_price,
        row.deploy_down_price,
    )
    offers = tuple(_program(program, horizon, problems) for program in programs.values())
    return AggregatorOffer(row.aggregator, row.load, reserve, row.recovery_factor, offers, owed_mwh=0.0)


def _program(row: ProgramRow, horizon: Horizon, problems: Problems) -> ProgramOffer:
    before = len(problems.errors)
    valid = horizon.select(row.valid, f"{row.place}, column valid")
    calls = math.inf if row.max_calls is None else row.max_calls
    offer = ProgramOffer(row.kind, valid, row.max_share, row.min_h, row.max_h, row.max_mwh, calls, row.max_change_mw)
    whose = f"the {row.kind} program of aggregator {row.aggregator}"
    if row.min_h > row.max_h:
        problems.error(row.place, f"{whose} has min_h ({row.min_h:g}) above max_h ({row.max_h:g}). Correct one.")
    elif calls and len(problems.errors) == before and not useful_runs(offer, horizon.step_hours):
        problems.error(
            row.place,
            f'{whose} can never run: no window in valid ("{row.valid}") holds a run of {row.min_h:g} to '
            f"{row.max_h:g} h in whole periods. Widen valid, or lower min_h.",
        )
    return offer
