"""The loops of `scaling`, which NumPy would spend longer calling than running on a small model."""

from libc.math cimport exp, fabs, isfinite, log, rint

import numpy as np


def log_growth(const double[:, :] levels, const double[::1] units):
    """Per series: its growth per period, if that is much the same in the last three quarters of the window."""
    cdef Py_ssize_t series, k
    cdef Py_ssize_t dates[4]
    cdef double rates[3]
    cdef double typical
    cdef bint steady
    growth = np.zeros(levels.shape[0])
    cdef double[::1] found = growth
    for k in range(4):
        dates[k] = <Py_ssize_t> rint((k + 1) * (levels.shape[1] - 1) / 4.0)
    for series in range(levels.shape[0]):
        for k in range(3):
            rates[k] = log(levels[series, dates[k + 1]] / levels[series, dates[k]]) / (dates[k + 1] - dates[k])
        typical = max(min(rates[0], rates[1]), min(max(rates[0], rates[1]), rates[2]))
        # A small series that shrinks is a gap closing, and no trend.
        steady = isfinite(typical) and (typical > 0 or fabs(levels[series, dates[1]]) >= units[series])
        for k in range(3):
            steady &= fabs(rates[k] - typical) <= 0.5 * fabs(typical)
        if steady:
            found[series] = typical
    return growth


def trend_sizes(const double[:, :] levels, const double[::1] units, const double[::1] growth, double steepest):
    """Each series' size in the middle period, at least its unit, carried along its trend."""
    cdef Py_ssize_t series, t, middle = levels.shape[1] // 2
    cdef double rate, size, factor
    sizes = np.empty((levels.shape[0], levels.shape[1]))
    cdef double[:, ::1] found = sizes
    for series in range(levels.shape[0]):
        rate, size = min(max(growth[series], -steepest), steepest), max(fabs(levels[series, middle]), units[series])
        if rate == 0:
            for t in range(levels.shape[1]):
                found[series, t] = size
        else:
            size, factor = size * exp(-rate * middle), exp(rate)
            for t in range(levels.shape[1]):
                found[series, t] = size
                size *= factor
    return sizes


def invert(double[::1] values):
    """In place, with 1 for what is too small to invert."""
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        values[k] = 1 / (values[k] if values[k] >= 1e-150 else 1)
