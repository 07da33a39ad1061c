"""Summaries of long vectors, and of a Jacobian's slopes by entry and period, in one pass and with no temporary array."""

from libc.math cimport fabs, sqrt

import numpy as np

cdef extern from "reductions.h" nogil:
    double weighted_squares(const double* weights, const double* values, Py_ssize_t count)
    bint any_sign_differs(const double* before, const double* after, Py_ssize_t count)


def weighted_norm(weights, vector):
    """The Euclidean norm of `weights * vector`, infinite if it overflows."""
    cdef const double[::1] factors = np.ascontiguousarray(weights, float), values = np.ascontiguousarray(vector, float)
    if factors.shape[0] != values.shape[0]:
        raise ValueError("there must be a weight for each value")
    return sqrt(weighted_squares(&factors[0], &values[0], values.shape[0]))


def typical_slopes(const double[:, :] slopes):
    """Per entry: its size in the middle period, where all trends agree, or its largest if it is zero there."""
    cdef Py_ssize_t entry, t
    sizes = np.empty(slopes.shape[0])
    cdef double[::1] found = sizes
    for entry in range(slopes.shape[0]):
        found[entry] = fabs(slopes[entry, slopes.shape[1] // 2])
        if found[entry] == 0:
            for t in range(slopes.shape[1]):
                found[entry] = max(found[entry], fabs(slopes[entry, t]))
    return sizes


def flipped_slopes(const double[:, :] before, const double[:, :] after):
    """Per entry: whether its sign differs in some period."""
    cdef Py_ssize_t entry, periods = before.shape[1]
    if periods > 1 and not before.strides[1] == after.strides[1] == sizeof(double):
        raise ValueError("an entry's periods must lie side by side")
    flipped = np.zeros(before.shape[0], bool)
    cdef unsigned char[::1] found = flipped
    for entry in range(before.shape[0]):
        found[entry] = any_sign_differs(&before[entry, 0], &after[entry, 0], periods)
    return flipped


def same_slopes(const double[:, :] before, const double[:, :] after, const unsigned char[::1] chosen, double share):
    """Whether no chosen entry has changed by more than this share, in any period."""
    cdef Py_ssize_t entry, t
    for entry in range(before.shape[0]):
        for t in range(before.shape[1] if chosen[entry] else 0):
            if not fabs(after[entry, t] - before[entry, t]) <= share * fabs(before[entry, t]):
                return False
    return True
