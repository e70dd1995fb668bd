"""A user's own forecasts and measurements."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import simulator
from scenarios.history.errors import possible_days
from tests.markets import FLEXIBLE_UNITS, audited, values, write_case

HOURS = pd.date_range("2021-01-01", periods=96, freq="h")
FORECAST = pd.DataFrame({"time": HOURS, "town": 120.0 + HOURS.hour, "farm": 40.0})
# The wind is 10 MW above its forecast on the first day, 10 below on the second, then 5 and 30 above.
ACTUAL = pd.DataFrame({"time": HOURS, "farm": np.repeat([50.0, 30.0, 45.0, 70.0], 24)})


@pytest.fixture
def case_of(tmp_path):
    def load(toml="", forecast=FORECAST, actual=ACTUAL, save=lambda t, path: t.to_csv(f"{path}.csv", index=False)):
        farm = "farm,bus,capacity_mw | farm,a,100"
        write_case(tmp_path, f"[history] | {toml}", units=FLEXIBLE_UNITS, demand=None, wind_farms=farm)
        save(forecast, tmp_path / "forecast")
        save(actual, tmp_path / "actual")
        return simulator.load_case(tmp_path)

    return load


def test_scenarios_come_from_the_days_that_have_ended_and_the_real_day_is_the_measured_one(case_of, tmp_path):
    result = audited(simulator.simulate(case_of("start = 2021-01-03"), 2))
    assert sorted(values(result.scenario_wind, "available_mw", day=1, period=1)) == [30, 50]
    assert sorted(values(result.scenario_wind, "available_mw", day=2, period=1)) == [30, 45, 50]
    assert values(result.real_time_wind, "available_mw", period=1) == [45, 70]
    assert values(result.demand, "mw", day=1) == approx(list(range(120, 144)))
    assert simulator.audit(result.save(tmp_path / "out", report=False)).passed


def test_series_of_different_dates_are_refused_with_both_spans(case_of):
    with pytest.raises(simulator.InputError, match="2021-01-01 to 2021-01-04 and 2021-01-11 to 2021-01-14"):
        case_of(actual=ACTUAL.assign(time=HOURS + pd.Timedelta(days=10)))


def test_a_run_past_the_end_of_the_series_is_refused_before_it_starts(case_of):
    with pytest.raises(simulator.InputError, match="end on 2021-01-04"):
        simulator.simulate(case_of("start = 2021-01-03"), 3)


def test_fitted_errors_have_the_mean_and_spread_of_the_past(case_of):
    history = case_of('start = 2021-01-03 | errors = "fit" | draws = 4000').history
    wind_mw = possible_days(history, 1, np.random.default_rng(1))[:, 0]
    assert (wind_mw.mean(), wind_mw.std()) == (approx(40, abs=0.5), approx(10, abs=0.5))


def written(form):
    return lambda table, path: table.to_csv(f"{path}.csv", index=False, date_format=form)


SAVES = {
    "Parquet": ("", lambda table, path: table.to_parquet(f"{path}.parquet")),
    "Parquet with the times as its index": ("", lambda t, path: t.set_index("time").to_parquet(f"{path}.parquet")),
    "in any order": (
        "",
        lambda t, path: t.sample(frac=1, random_state=1).iloc[:, ::-1].to_csv(f"{path}.csv", index=False),
    ),
    "day first": ("", written("%d/%m/%Y %H:%M")),
    "month first": ("", written("%m/%d/%Y %I:%M %p")),
    "in UTC": ("", written("%Y-%m-%dT%H:%MZ")),
    "by the hour's end": (
        'time_marks = "end"',
        lambda t, path: t.assign(time=t.time + pd.Timedelta("1h")).to_csv(f"{path}.csv", index=False),
    ),
}


@pytest.mark.parametrize(("toml", "save"), SAVES.values(), ids=SAVES)
def test_series_saved_another_way_are_the_same(case_of, toml, save):
    history = case_of(toml, save=save).history
    assert str(history.first_date) == "2021-01-01"
    assert history.actual_mw[:, 0].ravel().tolist() == ACTUAL.farm.tolist()
    assert history.forecast_mw[:, 1].ravel().tolist() == FORECAST.town.tolist()


def test_shorter_steps_are_averaged(case_of):
    quarters = pd.DataFrame(
        {"time": pd.date_range("2021-01-01", periods=384, freq="15min"), "farm": [0, 10, 20, 50] * 96}
    )
    assert (case_of(actual=quarters).history.actual_mw[:, 0] == 20).all()


@pytest.mark.parametrize("first", ["2021-03-26", "2021-10-29"], ids=["an hour skipped", "an hour repeated"])
def test_no_hour_is_lost_or_repeated_when_the_clock_changes(case_of, first):
    clock = pd.date_range(first, periods=96, freq="h", tz="Europe/Berlin").tz_localize(None)
    tables = {"forecast": FORECAST.assign(time=clock), "actual": ACTUAL.assign(time=clock, farm=range(96))}
    with pytest.raises(simulator.InputError, match=r"row \d+.*set history.time_zone"):
        case_of(**tables)
    case = case_of(f'time_zone = "Europe/Berlin" | start = {first}', **tables)
    assert case.history.actual_mw[:, 0].ravel().tolist() == list(range(96))
    assert any("clock changes" in warning for warning in case.warnings)


@pytest.mark.parametrize(
    ("actual", "message"),
    [
        (ACTUAL.drop(index=30), "actual.csv, row 32.*120 minutes after"),
        (ACTUAL.assign(farm=ACTUAL.farm.where(ACTUAL.index != 3)), "actual.csv, row 5, .*farm"),
        (ACTUAL.assign(farm=101), "outside 0 to the capacity_mw of farm"),
        (ACTUAL.rename(columns={"farm": "fram"}), 'Did you mean "farm"'),
    ],
)
def test_a_mistake_in_a_series_is_named(case_of, actual, message):
    with pytest.raises(simulator.InputError, match=message):
        case_of(actual=actual)


def test_a_date_that_could_be_either_way_round_is_refused(case_of):
    one_day = {"forecast": FORECAST[24:48], "actual": ACTUAL[24:48], "save": written("%d/%m/%Y %H:%M")}
    with pytest.raises(simulator.InputError, match="day or its month first"):
        case_of(**one_day)
    assert str(case_of('time_format = "%d/%m/%Y %H:%M"', **one_day).history.start) == "2021-01-02"
