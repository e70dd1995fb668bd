"""The Pyomo models. `day_ahead` and `real_time` assemble them, from one file for each family of constraints.

Periods `t` and scenarios `s` count from 0.
"""
