"""Rechecking an outcome against the market's rules.

The audit shares no code with the formulation, the cost report or the settlement. It writes each rule a
second time, in its plainest form, so that it catches their mistakes.
"""
