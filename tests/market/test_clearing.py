"""Day-ahead costs and prices that can be worked by hand."""

import pytest
from pytest import approx

import simulator
from tests.markets import FLEXIBLE_UNITS, audited, cleared, demand, market, values, wind

COMMITTED = "unit,bus,min_mw,max_mw,no_load_cost,startup_cost | cheap,a,10,100,40,100 | dear,a,10,100,60,200"


def test_the_marginal_unit_sets_the_price_despite_on_off_decisions():
    result = cleared(units=COMMITTED)
    assert values(result.prices, "price") == approx([50])
    assert result.expected_cost == approx(100 * 20 + 50 * 50 + 100 + 300)
    assert sum(result.costs.values()) == approx(result.expected_cost)


def test_quarter_hours_give_the_same_price_and_cost():
    result = cleared("step_hours = 0.25", units=COMMITTED, demand=demand(*[150] * 4))
    assert values(result.prices, "price") == approx([50] * 4)
    assert result.expected_cost == approx(4900)


def test_at_a_corner_the_price_is_that_of_one_more_mwh():
    assert values(
        cleared(units="unit,bus,max_mw,must_run | cheap,a,100,1 | dear,a,100,1", demand=demand(100)).prices, "price"
    ) == approx([50])


def test_with_nothing_left_the_price_is_that_of_the_last_mwh():
    assert values(cleared(demand=demand(200)).prices, "price") == approx([50])


def test_splitting_a_scenario_in_halves_changes_nothing():
    whole = cleared(units=FLEXIBLE_UNITS, **wind([10], [40]))
    halves = cleared(units=FLEXIBLE_UNITS, **wind([10], [10], [40], [40]))
    assert halves.expected_cost == approx(whole.expected_cost)
    assert values(halves.prices, "price") == approx(values(whole.prices, "price"))


def test_reserve_covers_the_wind_when_it_is_cheaper_than_shedding_and_spilling():
    result = cleared("[market] | spill_cost = 5", units=FLEXIBLE_UNITS, **wind([10], [40]))
    # The dear unit runs at 40 or at 10 MW. Down reserve is cheaper than up, so it is scheduled at 40.
    assert values(result.schedule, "mw") == approx([100, 40])
    assert values(result.schedule, "reserve_down_mw") == approx([0, 30])
    assert result.expected_cost == approx(2000 + 25 * 50 + 30 * 3)
    # In the calm scenario, one more MWh takes the dear unit and more reserve: 50 + 3/0.5.
    assert values(result.scenario_prices, "price") == approx([56, 44])
    assert values(result.prices, "price") == approx([50])


def test_spilled_wind_gives_a_negative_price(tmp_path):
    result = cleared("[market] | spill_cost = 40", demand=demand(60), **wind([90]))
    assert values(result.prices, "price") == approx([-40])
    assert result.costs["spillage"] == approx(30 * 40)
    assert "-40.00 $/MWh" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def test_the_feed_in_tariff_and_offer_price_are_costs_of_delivered_wind():
    tables = wind([30]) | {"wind_farms": "farm,bus,capacity_mw,offer_price | farm,a,100,2"}
    costs = cleared("[market] | feed_in_tariff = 25", **tables).costs
    assert (costs["feed_in_tariff"], costs["wind"]) == approx((750, 60))


def test_the_capacity_strategy_lets_the_iso_schedule_more_than_the_mean():
    units = FLEXIBLE_UNITS.replace("100,5,3", "100,1,3")  # up reserve is now the cheaper
    tables = wind([10], [40]) | {"wind_farms": "farm,bus,capacity_mw,strategy | farm,a,100,capacity"}
    assert values(cleared(units=units, **wind([10], [40])).wind, "mw") == approx([25])
    assert values(cleared(units=units, **tables).wind, "mw") == approx([40])


def test_a_ramp_limit_brings_in_the_dear_unit():
    units = "unit,bus,max_mw,ramp_up_mw,initial_h,initial_mw | cheap,a,100,20,5,30 | dear,a,100,,,"
    assert values(cleared(units=units, demand=demand(80, 80)).schedule, "mw", unit="cheap") == approx([50, 70])


def test_a_unit_whose_minimum_is_above_its_ramp_still_starts_and_stops():
    units = "unit,bus,min_mw,max_mw,ramp_up_mw,ramp_down_mw | cheap,a,50,100,10,10 | dear,a,0,100,,"
    result = cleared(units=units, demand=demand(0, 80, 80, 80, 0))
    assert values(result.schedule, "mw", unit="cheap") == approx([0, 50, 60, 50, 0])


def test_identical_units_are_split_again_when_a_start_up_limit_binds():
    units = "unit,bus,min_mw,max_mw,startup_mw,initial_h,no_load_cost | old,a,10,100,20,5,1 | new,a,10,100,20,-5,1"
    result = cleared(units=units, blocks="unit,up_to_mw,price | old,100,20 | new,100,20", demand=demand(120))
    assert values(result.schedule, "mw") == approx([100, 20])


def test_emissions_are_reported_priced_and_capped():
    blocks = "unit,up_to_mw,price,so2_kg_per_mwh,nox_kg_per_mwh | cheap,100,20,2,1 | dear,100,50,0,1"
    free = cleared(blocks=blocks)
    assert (free.metrics["so2_kg"], free.metrics["nox_kg"]) == approx((200, 150))
    priced = cleared("[market] | so2_price = 20 | nox_price = 1", blocks=blocks)
    assert values(priced.schedule, "mw") == approx([50, 100])
    assert priced.costs["emissions"] == approx(100 * 20 + 150)
    capped = cleared("[market] | emission_cap_kg = 310", blocks=blocks, units=FLEXIBLE_UNITS)
    assert values(capped.dispatch, "mw") == approx([80, 70])


def test_falling_emission_rates_are_reported_exactly_and_warned_of_when_priced():
    blocks = "unit,up_to_mw,price,nox_kg_per_mwh | cheap,40,20,3 | cheap,100,20,1 | dear,100,50,0"
    assert cleared(blocks=blocks).warnings == []
    result = cleared("[market] | nox_price = 1", blocks=blocks)
    assert result.metrics["nox_kg"] == approx(40 * 3 + 60)
    assert "approximate" in result.warnings[0]


def test_deterministic_clearing_buys_only_the_reserve_required():
    toml = '[market] | clearing = "deterministic" | reserve_up_required_mw = 12 | reserve_down_required_mw = 7'
    result = cleared(toml, units=FLEXIBLE_UNITS.replace("100,2,1", "100,9,1"), **wind([10], [40]))
    assert values(result.scenario_wind, "available_mw") == approx([25])
    assert result.expected_cost == approx(2000 + 25 * 50 + 12 * 5 + 7 * 1)


def test_an_offer_above_the_cap_is_cut_to_it_with_a_warning():
    result = cleared("[market] | offer_cap = 35")
    assert values(result.prices, "price") == approx([35])
    assert "dear" in result.warnings[0]


STORE = "store,bus,power_mw,energy_mwh,efficiency,initial_mwh,cycle_cost | battery,a,30,100,0.8,0,1"


def test_a_store_moves_cheap_energy_to_the_peak_less_its_losses():
    result = cleared(storage=STORE, demand=demand(50, 150))
    assert values(result.scenario_storage, "stored_mwh") == approx([24, 0])
    assert result.expected_cost == approx(80 * 20 + 100 * 20 + 26 * 50 + 24)


def test_a_full_store_does_not_burn_energy_when_the_price_is_negative():
    result = cleared(
        "[market] | spill_cost = 40", storage=STORE.replace("0.8,0,", "0.5,100,"), demand=demand(60), **wind([90])
    )
    assert result.metrics["spilled_mwh"] == approx(30)
    assert result.metrics["discharged_mwh"] == 0


OUTAGE = {"scenarios": "scenario,probability,outage | fine,0.9, | failed,0.1,cheap", "demand": demand(80)}


@pytest.mark.parametrize(
    ("toml", "loads", "shed_mw"),
    [
        ("voll = 90", "town,a,", 80),  # reserve costs 5 + 0.1·50 = 10, and shedding 9
        ("voll = 110", "town,a,", 0),
        ("voll = 110", "town,a,90", 80),
        ("voll = 90 | max_elns_mw = 3", "town,a,", 30),
    ],
)
def test_an_outage_is_covered_as_far_as_voll_or_the_elns_cap_asks(toml, loads, shed_mw):
    units = "unit,bus,max_mw,reserve_up_max_mw,reserve_up_price | cheap,a,100,, | dear,a,100,100,5"
    result = cleared(f"[market] | {toml}", units=units, loads=f"load,bus,voll | {loads}", **OUTAGE)
    assert values(result.scenario_demand, "shed_mw") == approx([0, shed_mw])
    assert values(result.dispatch, "mw", scenario="failed") == approx([0, 80 - shed_mw])


def test_non_spinning_reserve_comes_from_a_unit_that_is_off():
    units = "unit,bus,min_mw,max_mw,nonspin_max_mw,nonspin_price | cheap,a,0,100,, | dear,a,90,100,100,2"
    result = cleared(units=units, **OUTAGE)
    assert values(result.schedule, "on") == [1, 0]
    assert result.expected_cost == approx(80 * 20 + 80 * 2 + 0.1 * 80 * 50)


@pytest.mark.parametrize("periods", [23, 25])
def test_a_day_with_a_clock_change_clears(periods):
    assert cleared(demand=demand(*[150] * periods)).expected_cost == approx(4500 * periods)


def test_pjm_five_bus_has_its_published_cost_and_prices():
    result = audited(simulator.clear("pjm5"))
    assert result.expected_cost == approx(17479.90, abs=0.005)
    assert values(result.prices, "price") == approx([16.9774, 26.3845, 30, 39.9427, 10], abs=5e-5)


def test_a_case_without_any_demand_costs_nothing():
    assert audited(simulator.simulate(market(demand=demand(0, 0)), days=2)).realised_cost == 0
