"""Checks of a log and of its fit.

A new warning is one function of a `FittedLog`, added to `CHECKS` in `doubts.py`. Exact modes and a
random part both go through that list. Before and during the fit, `sensors` and `outliers` find
readings to leave out, `timing` repairs rows, and `identifiability` refuses a log that determines
nothing. `coverage` finds the times for which a forecast needs a warning of its own.
"""
