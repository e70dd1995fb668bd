"""Every figure on the speed of clearing: `python -m benchmarks.clearing [ROW ...]`. All of it takes over an hour."""

import argparse
import json
import statistics
import sys
import tempfile
import time
from dataclasses import astuple
from importlib.util import find_spec
from pathlib import Path

import simulator
from benchmarks.days import verdict
from benchmarks.sides import TIME_LIMIT, Measured, measure

ROOT = Path(__file__).parents[1]
REFERENCE, GAP = ROOT / "tests" / "reference", 1e-3
FLOORS = {"rts24": 50, "rts24_congested": 20, "rts24_100_scenarios": 30, "rts24_aggregators": 20, "rts24_outages": 20}
ROWS = (*FLOORS, "egret", "pypsa", "later_days", "1000_scenarios")


class Bench:
    """The other sides' runs are kept in `keep`, if there is one, so that a long benchmark can be resumed."""

    def __init__(self, keep: Path | None, scratch: Path) -> None:
        self._keep, self.scratch = keep, scratch
        self._kept = json.loads(keep.read_text()) if keep and keep.exists() else {}

    def run(self, side: str, case: Path, gap: float = GAP) -> Measured:
        key = f"{side} {case.name} {gap}"
        run = Measured(*self._kept[key]) if key in self._kept else measure(side, str(case), gap)
        if side == "flexmarket" and run.seconds < 20:
            runs = [run, *(measure(side, str(case), gap) for _ in range(2))]
            run = sorted(runs, key=lambda each: each.seconds)[1]
        elif side != "flexmarket" and self._keep:
            self._kept[key] = astuple(run)
            self._keep.write_text(json.dumps(self._kept))
        print(
            f"  {case.name:22} {side:10} {run.seconds:7.2f} s {run.peak_mb:5.0f} MB ${run.cost:,.2f} gap {run.gap:.3%}",
            flush=True,
        )
        return run


def _is_sound(ours: Measured, theirs: Measured, gap: float = GAP) -> bool:
    """Our gap is proven, and neither side's cost is below the other's bound."""
    return ours.gap <= gap + 1e-8 and max(ours.bound - theirs.cost, theirs.bound - ours.cost) <= 1e-6 * ours.cost


def against_papers(bench: Bench, name: str) -> bool:
    ours, papers, tight = (bench.run(side, REFERENCE / name) for side in ("flexmarket", "papers", "tight"))
    ratio, careful = (min(other.seconds, TIME_LIMIT) / ours.seconds for other in (papers, tight))
    return verdict(
        f"{name}: {ratio:.1f} times the papers' model (floor {FLOORS[name]}), and {careful:.1f} times the tight one",
        ratio >= FLOORS[name] and _is_sound(ours, papers) and _is_sound(ours, tight),
    )


def against_egret(bench: Bench, folder: Path | None) -> bool:
    days = sorted(folder.glob("*.json")) if folder else []
    if not days or not find_spec("egret"):
        return verdict('Egret: not run. It needs --pglib-uc DIR, and pip install -e ".[peers]"', False)
    pairs = [(bench.run("flexmarket", day, 5e-3), bench.run("egret", day, 5e-3)) for day in days]
    ratio = sum(theirs.seconds for _, theirs in pairs) / sum(ours.seconds for ours, _ in pairs)
    return verdict(
        f"pglib-uc: {ratio:.1f} times Egret (floor 3)", ratio >= 3 and all(_is_sound(*p, 5e-3) for p in pairs)
    )


def against_pypsa(bench: Bench) -> bool:
    if not find_spec("pypsa"):
        return verdict('PyPSA: not run. It needs pip install -e ".[peers]"', False)
    wind = simulator.clear(REFERENCE / "rts24").wind.pivot(index="period", columns="farm", values="offered_mw")
    changes = {"scenarios": None, "availability": wind, "units.reserve_up_max_mw": 0, "units.reserve_down_max_mw": 0}
    case = simulator.new(simulator.load_case(REFERENCE / "rts24", changes), bench.scratch / "rts24_mean_wind")
    ours, theirs = bench.run("flexmarket", case), bench.run("pypsa", case)
    ratio = theirs.seconds / ours.seconds
    return verdict(f"A deterministic day: {ratio:.1f} times PyPSA (floor 5)", ratio >= 5 and _is_sound(ours, theirs))


def later_days() -> bool:
    """Solve times vary with the weather, so each side is a mean over many seeds."""
    simulator.simulate("tiny", 2)
    first, later = [], []
    for seed in range(1, 13):
        started = time.perf_counter()
        model, ends = simulator.MarketModel("rts24", seed), []
        for _ in range(4):
            model.step()
            ends.append(time.perf_counter())
        first.append(ends[0] - started)
        later.append((ends[-1] - ends[0]) / 3)
    one, rest = statistics.mean(first), statistics.mean(later)
    figure = f"simulate rts24: {one:.2f} s for the first day and {rest:.2f} s for later ones, {one / rest:.2f} times"
    return verdict(f"{figure} (floor 1.5)", one / rest >= 1.5)


def thousand_scenarios(bench: Bench) -> bool:
    hundred, thousand = (
        bench.run("flexmarket", simulator.new(simulator.load_case("rts24", changes), bench.scratch / f"rts24_{count}"))
        for count in (100, 1000)
        for changes in [{"weather.scenarios": count, "weather.draws": count}]
    )
    ratio = thousand.seconds / hundred.seconds
    return verdict(
        f"1,000 scenarios: {ratio:.1f} times the time of 100 (at most 15), in {thousand.peak_mb:.0f} MB (under 4 GB)",
        ratio <= 15 and thousand.peak_mb < 4000 and max(hundred.gap, thousand.gap) <= GAP,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default, all")
    parser.add_argument("--pglib-uc", type=Path, metavar="DIR", help="a folder of pglib-uc days")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="keep the other sides' runs here, and reuse them")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.keep, Path(scratch))
        others = {
            "egret": lambda: against_egret(bench, arguments.pglib_uc),
            "pypsa": lambda: against_pypsa(bench),
            "later_days": later_days,
            "1000_scenarios": lambda: thousand_scenarios(bench),
        }
        met = [others[row]() if row in others else against_papers(bench, row) for row in arguments.rows or ROWS]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
