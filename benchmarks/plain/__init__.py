"""The market as the papers write it: the benchmark's baseline, and the tests' second opinion.

It has a binary for each unit and period, a variable for each deployment, and an angle for each bus in each
scenario. It shares nothing with `market.formulation`, and is handed to HiGHS as it stands. Its `tight` form is what a
careful user would write: starts and stops with turn-on and turn-off inequalities, and blocks bounded by status.
"""
