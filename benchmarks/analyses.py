"""The time and memory of `compare` and the studies: `python -m benchmarks.analyses [NAME ...] [--out DIR]`."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.days import verdict
from benchmarks.files import RUN
from simulator.studies.catalogue import STUDIES

MOST_MB = 1500
# Each command, and the seconds that it may take.
WORK = {"compare": (["compare", "rts24"], 40)} | {name: (["study", name], 600) for name in STUDIES}


def measure(name: str, folder: Path) -> bool:
    """Memory is that of the largest process, the workers included, sampled twice a second."""
    arguments, most_seconds = WORK[name]
    started, peak_mb = time.perf_counter(), 0.0
    with psutil.Popen([*RUN, *arguments, "--out", str(folder / name)], stdout=subprocess.DEVNULL) as command:
        while command.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [command, *command.children(recursive=True)]
                peak_mb = max(peak_mb, *(process.memory_info().rss / 2**20 for process in family))
            time.sleep(0.5)
    took = time.perf_counter() - started
    return verdict(
        f"{' '.join(arguments)}: {took:.0f} s, {peak_mb:.0f} MB, exit code {command.returncode} "
        f"(under {most_seconds} s and {MOST_MB} MB)",
        took < most_seconds and peak_mb < MOST_MB and (folder / name / "report.html").exists(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(WORK)} (default: all)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the results there")
    options = parser.parse_args()
    if unknown := set(options.names) - set(WORK):
        parser.error(f"{', '.join(sorted(unknown))}: choose from {', '.join(WORK)}")
    with tempfile.TemporaryDirectory() as scratch:
        met = [measure(name, options.out or Path(scratch)) for name in options.names or WORK]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
