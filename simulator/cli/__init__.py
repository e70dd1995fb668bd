"""The command line. Each command is a thin layer over a function in `simulator`."""

import sys

DEFAULT_RUN = ("simulate", "rts24_all_agents")


def main() -> None:
    from simulator.cli.commands import app

    arguments = sys.argv[1:]
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("--help", "-h", "--version")):
        arguments = [*DEFAULT_RUN, *arguments]
    for stream in (sys.stdout, sys.stderr):
        # A name from a case must not crash a console that cannot show it.
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    app(arguments, prog_name="python run.py" if sys.argv[0].endswith("run.py") else "flexmarket")
