"""Clearing against the model as the papers write it: `python -m benchmarks.clearing [CASE ...]`.

Each side runs in a fresh process on one core. The clock runs from reading the case to having prices.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from pathlib import Path

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
GAP, FLOOR, MOST_MB = 1e-3, 20, 500


def measure_here(side: str, case: str) -> dict[str, float]:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    import market.solving.highs  # noqa: F401 - importing is not timed
    from simulator import MarketModel, clear

    if side == "plain":
        from benchmarks.plain.model import clear_plainly

    started = time.perf_counter()
    if side == "plain":
        plain = clear_plainly(MarketModel(case, seed=1)._collect_offers()[2], GAP)
        cost, bound = plain.cost, plain.bound
    else:
        cleared = clear(case, gap=GAP)
        cost, bound = cleared.expected_cost, cleared.bound
    seconds = time.perf_counter() - started
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"seconds": seconds, "peak_mb": peak_mb, "cost": cost, "bound": bound}


def measure(side: str, case: str) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.clearing", "--side", side, case]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.run(command, env=one_thread, check=True, stdout=subprocess.PIPE).stdout)


def compare(case: str, repeats: int) -> bool:
    runs = [measure("fast", case) for _ in range(repeats)]
    fast, plain = {key: statistics.median(run[key] for run in runs) for key in runs[0]}, measure("plain", case)
    ratio = plain["seconds"] / fast["seconds"]
    print(Path(case).name)
    for side, run in (("flexmarket", fast), ("papers' model", plain)):
        gap = 1 - run["bound"] / run["cost"]
        print(f"  {side:14} {run['seconds']:7.2f} s {run['peak_mb']:6.0f} MB  ${run['cost']:,.2f}  gap {gap:.3%}")
    agree = fast["bound"] <= plain["cost"] + 0.01 and plain["bound"] <= fast["cost"] + 0.01
    passed = (
        agree and ratio >= FLOOR and fast["peak_mb"] < MOST_MB and fast["cost"] - fast["bound"] <= GAP * fast["cost"]
    )
    print(
        f"  {ratio:.0f} times faster. The floor is {FLOOR} times, under {MOST_MB} MB: {'met' if passed else 'NOT MET'}"
    )
    return passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["rts24"], help="reference cases, or any case")
    parser.add_argument("--repeats", type=int, default=5, help="runs of flexmarket, of which the median counts")
    parser.add_argument("--side", choices=("fast", "plain"), help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    cases = [str(REFERENCE / case) if (REFERENCE / case).is_dir() else case for case in arguments.cases]
    if arguments.side:
        print(json.dumps(measure_here(arguments.side, cases[0])))
    elif not all([compare(case, arguments.repeats) for case in cases]):  # noqa: C419 - every case is run
        sys.exit(1)


if __name__ == "__main__":
    main()
