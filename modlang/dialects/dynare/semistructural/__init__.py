"""Expectations from a VAR, and equations with polynomial adjustment costs (PAC).

An operator such as `pac_expectation(m)` is first lowered to a stand-in series. Once the whole file is read, `expansion`
replaces each by a weighted sum of series. The weights are parameters, which the run computes.
"""
