"""Units that make the same offer at different buses share what they are asked for."""

import pytest
from pytest import approx

import simulator
from tests.markets import REFERENCE, cleared, demand, simulated, values, wind

UNITS = (
    "unit,bus,max_mw,must_run,initial_h,initial_mw,ramp_up_mw,reserve_up_max_mw,reserve_up_price,reserve_down_max_mw"
)


def twins(limit_mw="", ramp_mw="", far_was_mw=50):
    """One is beside the load, and the other at the far end of a line."""
    return {
        "buses": "bus | a | b",
        "lines": f"line,from_bus,to_bus,reactance,limit_mw | ab,a,b,0.1,{limit_mw}",
        "units": f"{UNITS} | near,a,100,1,9,50,{ramp_mw},100,2,100 | far,b,100,1,9,{far_was_mw},{ramp_mw},100,2,100",
        "blocks": "unit,up_to_mw,price | near,100,20 | far,100,20",
    }


@pytest.mark.parametrize("ramp_mw", ["", 40])
def test_they_share_equally_so_ramp_need_is_that_of_the_load(ramp_mw):
    result = cleared(**twins(ramp_mw=ramp_mw), demand=demand(80, 140, 60))
    assert values(result.schedule, "mw", unit="far") == approx([40, 70, 30])
    assert values(result.flows, "mw") == approx([-40, -70, -30])
    assert result.metrics["ramp_need_mw"] == approx(60 + 80)
    assert result.expected_cost == approx(20 * 280)


def test_not_in_a_period_where_a_line_would_be_overloaded():
    far_mw = values(cleared(**twins(limit_mw=45), demand=demand(80, 145)).schedule, "mw", unit="far")
    assert far_mw == approx([40, 45])


def test_not_faster_than_one_of_them_can_ramp():
    result = cleared(**twins(ramp_mw=20, far_was_mw=10), demand=demand(100))
    assert values(result.schedule, "mw") == approx([70, 30])


def test_they_share_reserve_and_its_deployment_on_the_real_day_too():
    tables = twins() | wind([0], [60]) | {"demand": demand(120)}
    ahead, days = cleared(**tables), simulated(days=6, **tables)
    assert values(ahead.dispatch, "mw", unit="far") == approx([60, 30])
    for column in ("mw", "reserve_up_mw", "reserve_down_mw"):
        assert values(ahead.schedule, column, unit="far") == approx(values(ahead.schedule, column, unit="near"))
    far_mw = values(days.real_time_dispatch, "mw", unit="far")
    assert far_mw == approx(values(days.real_time_dispatch, "mw", unit="near"))
    assert {round(mw) for mw in far_mw} == {30, 60}


def test_the_two_largest_units_of_the_24_bus_system_do_not_trade_places():
    dispatch = simulator.clear(REFERENCE / "rts24").dispatch
    assert values(dispatch, "mw", unit="U400_1") == approx(values(dispatch, "mw", unit="U400_2"))
