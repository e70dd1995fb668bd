"""Programs, worked by hand."""

import numpy as np
import pytest
from pytest import approx

import simulator
from tests.markets import FLEXIBLE_UNITS, audited, cleared, demand, market, simulated, values, wind

PERIODS = '[periods] | low = "1" | peak = "2-3"'
ELASTIC = {
    "customers": "group,share,elasticity | g,0.5,e.csv",
    "e": "period,low,peak | low,-0.1,0.02 | peak,0.01,-0.2",
    "demand": demand(80, 150, 160),
}


def program(settings):
    return f"{PERIODS} | [program] | base_price = 20 | {settings}"


def test_a_named_matrix_applies_to_every_pair_of_hours_and_its_row_responds():
    result = cleared(program("tariff = { low = 10, peak = 30 }"), **ELASTIC)
    low, peak = -0.1 * -0.5 + 2 * 0.02 * 0.5, 0.01 * -0.5 + 2 * -0.2 * 0.5
    assert values(result.demand, "mw") == approx([80 * (1 + low / 2), 150 * (1 + peak / 2), 160 * (1 + peak / 2)])


def test_half_hours_respond_as_hours_do():
    hourly = cleared(program("tariff = { low = 10, peak = 30 }"), **ELASTIC)
    toml = 'step_hours = 0.5 | [periods] | low = "1-2" | peak = "3-6" | [program] | base_price = 20'
    halves = cleared(
        f"{toml} | tariff = {{ low = 10, peak = 30 }}", **ELASTIC | {"demand": demand(80, 80, 150, 150, 160, 160)}
    )
    assert values(halves.demand, "mw")[::2] == approx(values(hourly.demand, "mw"))


def test_an_interruptible_contract_pays_for_the_cut_and_charges_for_the_rest():
    result = cleared(program("incentive = { peak = 4 } | penalty = { peak = 1 } | contract_share = 0.3"), **ELASTIC)
    cut = 2 * 0.2 * 5 / 20
    assert result.costs["incentives"] == approx(4 * cut * 0.5 * 310)
    assert result.costs["penalties"] == approx(-1 * (0.3 - cut) * 0.5 * 310)


@pytest.mark.parametrize(("capped", "mw"), [("true", 75), ("false", 0)])
def test_a_response_past_using_nothing_is_warned_of_whether_or_not_it_is_capped(capped, mw):
    result = cleared(program(f"tariff = {{ peak = 120 }} | cap_response = {capped}"), **ELASTIC)
    assert values(result.demand, "mw")[1] == approx(mw)
    assert "200%" in result.warnings[0]


def test_participation_and_tariffs_can_differ_by_load():
    result = cleared(
        "[program] | base_price = 20 | tariff = 30 | [program.loads.y] | tariff = 40",
        loads="load,bus | x,a | y,a | z,a",
        demand="period,x,y,z | 1,50,50,50",
        customers="group,share,elasticity,load | g,0.2,short_range,x | g,0.4,short_range,y",
    )
    assert values(result.demand, "mw") == approx([50 * (1 - 0.2 * 0.23), 50 * (1 - 0.4 * 0.46), 50])


def test_long_range_customers_move_what_short_range_ones_drop():
    def demand_mw(matrix):
        customers = f"group,share,elasticity | g,1,{matrix}"
        return values(
            cleared(program("tariff = [20, 30, 20]"), customers=customers, demand=demand(100, 100, 100)).demand, "mw"
        )

    assert demand_mw("short_range") == approx([100, 77, 100])
    assert demand_mw("long_range") == approx([111.5, 77, 111.5])


def test_demand_steps_below_the_price_are_dropped_at_their_own_price():
    result = cleared(
        '[program] | base_price = 20 | [strategies.four] | kind = "bid" | steps = 4',
        customers="group,share,elasticity,strategy | g,0.2,e.csv,four",
        e="period,1 | 1,-0.4",
    )
    assert values(result.demand_bids, "price") == approx([26.25, 38.75, 51.25, 63.75])
    assert values(result.demand, "mw") == approx([135])
    assert result.costs["demand_bids"] == approx(7.5 * (26.25 + 38.75))


def test_a_wholesale_tariff_is_yesterdays_price_at_the_loads_bus():
    customers = "group,share,elasticity | g,0.1,short_range"
    result = simulated(
        '[program] | base_price = 25 | tariff = "wholesale"', 2, customers=customers, demand=demand(50, 150)
    )
    assert values(result.demand, "tariff") == approx([25, 25, 20, 50])
    assert values(result.demand, "mw", day=2) == approx([50 * (1 + 0.046 * 0.2), 150 * (1 - 0.046)])


def test_a_designed_tariff_shifts_as_much_as_it_may_and_keeps_the_days_energy():
    design = "[program] | base_price = 20 | [program.optimal_tariff] | min_price = 5 | max_price = 60 | max_shift = 0.1"
    result = cleared(design, customers="group,share,elasticity | g,0.5,short_range", demand=demand(60, 150))
    assert values(result.demand, "mw") == approx([66, 144])
    assert values(result.demand, "tariff") == approx([20 * (1 - 0.1 / 0.23), 20 * (1 + 0.04 / 0.23)])


def test_the_designed_incentive_is_half_the_price_that_it_saves():
    # The cut is k·x, which saves 50·k·x and costs k·x², so the best x is 25.
    design = '[program] | base_price = 20 | [program.optimal_incentive] | max_incentive = 40 | periods = "1"'
    result = cleared(design, customers="group,share,elasticity | g,0.1,short_range")
    assert values(result.demand, "incentive") == approx([25], abs=0.1)
    assert result.expected_cost == approx(4500 - 15 * 0.46 / 20 * 25**2, abs=0.01)


@pytest.mark.parametrize(
    "settings", ["tariff = { peak = 45 }", "penalty = { peak = 6 } | contract_share = 0.5", "cap_response = false"]
)
def test_the_designed_incentive_is_as_good_as_the_best_fixed_one(settings):
    tables = ELASTIC | {"units": FLEXIBLE_UNITS, "customers": "group,share,elasticity,elasticity_scale | g,0.3,e.csv,3"}
    tables |= wind([5, 40, 10], [20, 0, 30])
    designed = cleared(
        program(f'{settings} | [program.optimal_incentive] | max_incentive = 30 | periods = "peak"'), **tables
    )
    case = market(program(settings), **tables)

    def fixed(level):
        return simulator.clear(simulator.load_case(case, {"program.incentive.peak": level}), gap=0).expected_cost

    assert designed.expected_cost == approx(fixed(values(designed.demand, "incentive")[1]), abs=0.01)
    assert designed.expected_cost <= min(map(fixed, np.linspace(0, 30, 16))) + 0.01


AGGREGATOR = (
    "aggregator,load,reserve_up_max_mw,reserve_down_max_mw,reserve_up_price,reserve_down_price,"
    "deploy_up_price,deploy_down_price,recovery_factor | dr,town,20,20,1,1,10,10,0.5"
)
PROGRAMS = "aggregator,kind,valid,max_share,min_h,max_h,max_mwh,max_calls,max_change_mw"


@pytest.mark.parametrize(
    ("limits", "mwh"),
    [
        ("1-4,1,1,4,999,,", 80),  # its reserve
        ("1-4,0.1,1,4,999,,", 60),  # its share
        ("2-3,1,1,4,999,,", 40),  # its window
        ("1-4,1,1,4,33,,", 33),  # its energy
        ("1-4,1,1,2,999,1,", 40),  # one run of two hours
        ("1-4,1,1,2,999,2,", 60),  # two runs, with an hour between them
        ("1-4,1,1,4,999,,6", 6 + 12 + 18 + 20),  # its rate of change
        ("1-2 4,1,3,4,999,,", 20),  # only a run that the end of the day cuts short
    ],
)
def test_curtailment_meets_each_of_its_limits(limits, mwh):
    programs = f"{PROGRAMS} | dr,curtailment,{limits}"
    result = cleared(
        units=FLEXIBLE_UNITS, demand=demand(*[150] * 4), aggregators=AGGREGATOR, aggregator_programs=programs
    )
    assert result.metrics["lowered_mwh"] == approx(mwh)
    assert result.expected_cost == approx(4 * 4500 - mwh * (50 - 3 - 1 - 10))


def test_shifted_energy_is_recovered_by_its_factor():
    programs = f"{PROGRAMS} | dr,shift,2,1,1,1,99,, | dr,recovery,1,1,1,1,99,,"
    units = FLEXIBLE_UNITS.replace("2,1 |", "0,0 |")
    result = cleared(units=units, demand=demand(50, 150), aggregators=AGGREGATOR, aggregator_programs=programs)
    assert (result.metrics["lowered_mwh"], result.metrics["raised_mwh"]) == approx((10, 20))


def test_energy_shifted_on_a_calm_day_is_carried_and_reported():
    programs = f"{PROGRAMS} | dr,shift,2,1,1,1,99,, | dr,recovery,1,1,1,1,99,,"
    case = market(
        "[market] | spill_cost = 200",
        units=FLEXIBLE_UNITS,
        demand=demand(50, 190),
        aggregators=AGGREGATOR,
        aggregator_programs=programs,
        **wind([0, 0], [100, 100]),
    )
    result = audited(simulator.simulate(case, days=6, seed=1))
    owed_mwh = (result.days.lowered_mwh - 0.5 * result.days.raised_mwh).cumsum()
    assert values(result.days, "unrecovered_mwh") == approx(owed_mwh.tolist(), abs=1e-5)
    assert values(result.aggregator_offers, "owed_mwh")[1:] == approx(owed_mwh.tolist()[:-1], abs=1e-5)
    assert owed_mwh.abs().max() > 1
