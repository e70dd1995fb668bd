"""What the commands that produce results have in common."""

from collections.abc import Callable, Sequence
from pathlib import Path

from agents.strategies.registry import load_plugin
from market.errors import FlexmarketError
from scenarios.case import Case
from scenarios.reading.overrides import parse_assignment
from simulator.case_tools import load_case
from simulator.cli.display import show_results
from simulator.results.folder import SUMMARY_FILE, check_destination, new_folder
from simulator.results.results import REPORT_FILE, Results, result_files


def open_with(case: str, assignments: list[str] | None, plugins: Sequence[Path] | None = None) -> Case:
    for plugin in plugins or []:
        load_plugin(plugin)
    return load_case(case, dict(map(parse_assignment, assignments or [])))


def run_and_save(command: str, run: Callable[[], Results], out: Path | None, *, report: bool) -> None:
    check_destination(out, result_files(command))
    try:
        results = run()
    except (FlexmarketError, KeyboardInterrupt) as stop:
        if (partial := getattr(stop, "result", None)) is not None:
            # Part of a run must not replace the whole of an earlier one.
            partial.save(None if out is None or (out.expanduser() / SUMMARY_FILE).exists() else out, report=report)
            _show(partial, report)
        raise
    results.save(out, report=report)
    _show(results, report)


def run_into(run: Callable[[Path], Results], out: Path | None, label: str, *, report: bool) -> None:
    """For a run that writes its own folder as it goes."""
    folder = out or new_folder(label)
    try:
        _show(run(folder), report)
    except (FlexmarketError, KeyboardInterrupt) as stop:
        if (partial := getattr(stop, "result", None)) is not None:
            _show(partial, report)
            print(f"To resume, repeat the command with --out {folder}")
        elif out is None and not any(folder.iterdir()):
            folder.rmdir()
        raise


def _show(results: Results, report: bool) -> None:
    show_results(results)
    print(f"\nResults: {results.folder}")
    if report and results.folder:
        print(f"Report:  {results.folder / REPORT_FILE}")
