"""Workbooks, cases from pandas, the limits on size, and readers under fuzzing."""

import contextlib
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import simulator
from scenarios import limits
from tests.markets import audited, cleared, demand, market, write_case
from tests.scenarios.test_history import ACTUAL, FORECAST
from tests.scenarios.test_libraries import STARTS, SUN, day, thermal
from tests.scenarios.test_matpower import m_text, piecewise

FRAMES = {
    "buses": pd.DataFrame({"bus": [7]}),
    "units": pd.DataFrame({"unit": ["NA", "=SUM(A1)"], "bus": 7, "max_mw": 100.0}),
    "blocks": pd.DataFrame({"unit": ["NA", "=SUM(A1)"], "up_to_mw": 100, "price": [20, 50]}),
    "loads": pd.DataFrame({"load": ["town"], "bus": 7}),
    "demand": pd.DataFrame({"period": [1], "town": [150]}),
}


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_case_from_pandas_is_changed_saved_and_read_back(tmp_path, name):
    case = simulator.make_case({"step_hours": 0.5, "market": {"voll": 900}}, **FRAMES)
    dearer = simulator.load_case(case, {"blocks": case.table("blocks").eval("price = price + 10")})
    result = audited(simulator.clear(simulator.new(dearer, tmp_path / name)))
    assert result.expected_cost == approx(0.5 * (100 * 30 + 50 * 60))
    assert (result.settings["market"]["voll"], result.schedule.unit.tolist()) == (900, ["NA", "=SUM(A1)"])
    assert simulator.clear(case).expected_cost == approx(2250)


@pytest.mark.parametrize("name", ["tiny", "rts24_all_agents"])
def test_a_workbook_holds_the_whole_case(tmp_path, name):
    case, book = simulator.load_case(name), simulator.load_case(simulator.new(name, tmp_path / "case.xlsx"))
    assert book.settings == case.settings.model_copy(update={"name": book.name})
    for table in case.source.sheets:
        pd.testing.assert_frame_equal(book.table(table), case.table(table))


def test_a_copy_of_a_built_in_case_takes_the_name_of_its_folder(tmp_path):
    assert simulator.load_case(simulator.new("tiny", tmp_path / "mine")).name == "mine"


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    write_case(tmp_path, blocks="unit,up_to_mw,price | Müller Süd,200,20")
    (tmp_path / "units.csv").write_bytes("unit;bus;max_mw\r\nMüller Süd;a;200,0\r\n".encode("cp1252"))
    result = simulator.clear(tmp_path)
    assert (result.expected_cost, "units.csv" in result.warnings[0]) == (approx(3000), True)


@pytest.mark.parametrize("hours", [23, 25])
def test_a_day_on_which_the_clock_changes_clears(hours):
    assert cleared(demand=demand(*[150] * hours)).expected_cost == approx(4500 * hours)


def test_a_case_past_a_limit_is_refused(tmp_path):
    with pytest.raises(simulator.InputError, match=r"demand.csv.* more than 10,000 periods"):
        market(demand=demand(*[150] * (limits.PERIODS + 1)))
    with (write_case(tmp_path) / "units.csv").open("ab") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(simulator.InputError, match=r"units.csv.* limit"):
        simulator.load_case(tmp_path)


SPLINTERS = [b"", b"0", b"-", b"1e999", b"NaN", b"Inf", b"9" * 30, b"\xff\xfe", b"\x00", b"null", b"2020-13-01"]
SPLINTERS += [bytes([mark]) for mark in b"[]{};,.\n\t'\"%=:"]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """For each reader: the file to damage, and how it is opened."""
    folder = tmp_path_factory.mktemp("samples")
    (folder / "grid.m").write_text(m_text(gencost=piecewise(1000)))
    (folder / "day.json").write_text(json.dumps(day([50, 50], renewables=SUN, a=thermal(20, startup=STARTS))))
    (folder / "rank.csv").write_text("program,cost,emissions\na,1,5\nb,2,3\nc,4,4\n")
    simulator.new("tiny", folder / "book.xlsx")
    own = write_case(
        folder / "own", "[history] | start = 2021-01-02", demand=None, wind_farms="farm,bus,capacity_mw | farm,a,100"
    )
    FORECAST[:48].to_csv(own / "forecast.csv", index=False)
    ACTUAL[:48].to_parquet(own / "actual.parquet")
    readers = dict.fromkeys(("grid.m", "day.json", "book.xlsx"), simulator.check) | {"rank.csv": simulator.rank}
    return folder, readers


@pytest.mark.parametrize(
    "name", ["grid.m", "day.json", "book.xlsx", "rank.csv", "own/forecast.csv", "own/actual.parquet", "own/case.toml"]
)
@given(data=st.data())
@settings(max_examples=80)
def test_a_damaged_file_gives_a_case_or_a_clear_error(samples, name, data):
    folder, readers = samples
    path = folder / name
    damaged = whole = path.read_bytes()
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(damaged))), data.draw(st.integers(0, 4))
        damaged = damaged[:at] + data.draw(st.sampled_from(SPLINTERS)) + damaged[at + cut :]
    try:
        path.write_bytes(damaged)
        with contextlib.suppress(simulator.InputError):
            assert readers.get(name, lambda file: simulator.check(file.parent))(path) is not None
    finally:
        path.write_bytes(whole)
