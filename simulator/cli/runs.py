"""What the commands that produce results have in common."""

from collections.abc import Callable
from pathlib import Path

from market.errors import FlexmarketError
from scenarios.case import Case
from scenarios.reading.overrides import parse_assignment
from simulator.case_tools import load_case
from simulator.cli.display import show_results
from simulator.results.folder import SUMMARY_FILE, check_destination
from simulator.results.results import REPORT_FILE, Results, result_files


def open_with(case: str, assignments: list[str] | None) -> Case:
    return load_case(case, dict(map(parse_assignment, assignments or [])))


def run_and_save(command: str, run: Callable[[], Results], out: Path | None, *, report: bool) -> None:
    check_destination(out, result_files(command))
    try:
        results = run()
    except (FlexmarketError, KeyboardInterrupt) as stop:
        if (partial := getattr(stop, "result", None)) is not None:
            # Part of a run must not replace the whole of an earlier one.
            _save(partial, None if out is None or (out.expanduser() / SUMMARY_FILE).exists() else out, report)
        raise
    _save(results, out, report)


def _save(results: Results, out: Path | None, report: bool) -> None:
    folder = results.save(out, report=report)
    show_results(results)
    print(f"\nResults: {folder}")
    if report:
        print(f"Report:  {folder / REPORT_FILE}")
