"""pglib-uc days and the RTS-GMLC."""

import json

import pandas as pd
import pytest
from pytest import approx

import simulator
from tests.markets import SHARED_DATA, audited, needs_shared_data, values


def thermal(price, **changes):
    return {
        "must_run": 0,
        "power_output_minimum": 10,
        "power_output_maximum": 100,
        **dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), 100),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_down_t0": 1,
        "time_up_t0": 0,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": 10, "cost": 10 * price}, {"mw": 100, "cost": 100 * price}],
    } | changes


def day(demand, reserves=None, renewables=None, **units):
    return {
        "time_periods": len(demand),
        "demand": demand,
        "reserves": reserves or [0] * len(demand),
        "thermal_generators": units,
        "renewable_generators": renewables or {},
    }


RUNNING = {"unit_on_t0": 1, "time_up_t0": 5, "time_down_t0": 0, "power_output_t0": 50}
STARTS = [{"lag": 1, "cost": 100}, {"lag": 3, "cost": 700}]
SUN = {"sun": {"power_output_minimum": [5, 0], "power_output_maximum": [80, 20]}}
BY_HAND = {
    "a hot start after two hours off": (day([0, 50], a=thermal(20, startup=STARTS)), 1000 + 100),
    "a cold start after three": (day([0, 0, 50], a=thermal(20, startup=STARTS)), 1000 + 700),
    "a cold start and a hot one": (day([0, 0, 50, 0, 0, 50], a=thermal(20, startup=STARTS)), 2000 + 800),
    "must run": (day([50], a=thermal(20), b=thermal(50, must_run=1)), 800 + 500),
    "renewables are curtailed": (day([50, 50], renewables=SUN, a=thermal(20)), 600),
    "a start is held to the minimum plus a ramp": (day([60], a=thermal(20, ramp_up_limit=30), b=thermal(50)), 1800),
    # Output plus reserve can reach only 70, so b must run at its minimum.
    "reserve is within the ramp": (day([60], [20], a=thermal(20, ramp_up_limit=20, **RUNNING), b=thermal(50)), 1500),
}


@pytest.mark.parametrize(("given", "cost"), BY_HAND.values(), ids=BY_HAND)
def test_a_day_worked_by_hand(tmp_path, given, cost):
    (path := tmp_path / "day.json").write_text(json.dumps(given), encoding="utf-16")
    assert audited(simulator.clear(path, gap=0)).expected_cost == approx(cost)
    assert simulator.clear(simulator.new(path, tmp_path / "folder"), gap=0).expected_cost == approx(cost)


def test_a_renewable_minimum_must_be_taken(tmp_path):
    (path := tmp_path / "day.json").write_text(json.dumps(day([4, 50], renewables=SUN, a=thermal(20))))
    with pytest.raises(simulator.InfeasibleError, match="period 1"):
        simulator.clear(path)


def test_every_mistake_in_a_day_is_named(tmp_path):
    given = day([50], a=thermal(20, ramp_up_limit="fast"), b=thermal(50))
    given["thermal_generators"]["b"]["must_rn"] = given["thermal_generators"]["b"].pop("must_run")
    (path := tmp_path / "day.json").write_text(json.dumps(given))
    with pytest.raises(simulator.InputError, match=r'(?s)a\.ramp_up_limit: "fast".*b\.must_run: .*must_rn'):
        simulator.check(path)


# The bound and the best cost from Egret 0.6.2 with HiGHS 1.16.
EGRET = {
    "2020-05-05": (2_431_548, 2_434_855),
    "2020-07-06": (3_728_647, 3_732_808),
    "2020-08-12": (5_060_106, 5_081_229),
    "2020-12-23": (2_706_974, 2_717_108),
}


@needs_shared_data
@pytest.mark.slow
@pytest.mark.parametrize("name", EGRET)
def test_a_library_day_lands_within_its_gap(name):
    result, (bound, best) = audited(simulator.clear(SHARED_DATA / "pglib-uc" / f"{name}.json", gap=0.005)), EGRET[name]
    assert result.status == "optimal"
    assert bound <= result.expected_cost <= 1.005 * best
    assert result.bound <= best


@needs_shared_data
@pytest.mark.slow
def test_a_day_of_rts_gmlc_meets_its_real_wind():
    folder = SHARED_DATA / "rts-gmlc"
    case = simulator.load_case(folder, {"history.start": "2020-07-06", "history.scenarios": 2})
    result = audited(simulator.simulate(case, 1, gap=0.02))
    measured = pd.read_csv(folder / "timeseries_data_files" / "WIND" / "REAL_TIME_wind.csv")
    five_minutes = measured.query("Month == 7 and Day == 6")["309_WIND_1"].to_numpy()
    hourly = five_minutes.reshape(24, 12).mean(axis=1).tolist()
    assert values(result.real_time_wind, "available_mw", farm="309_WIND_1") == approx(hourly, abs=1e-3)
