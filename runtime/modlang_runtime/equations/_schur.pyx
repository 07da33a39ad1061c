"""The ordered generalised Schur form. Scipy's wrapper holds the GIL, so Ctrl-C would wait for it, up to a minute."""

import numpy as np

from libc.math cimport fabs, hypot
from scipy.linalg.cython_lapack cimport dgges

cdef double _RADIUS = 1 + 1e-6  # a unit root counts as stable


cdef int _is_stable(double* real, double* imaginary, double* bottom) noexcept nogil:
    return hypot(real[0], imaginary[0]) < _RADIUS * fabs(bottom[0])


def stable_first(now, later):
    """The eigenvalues as top / bottom, the right Schur vectors, and how many of them are stable and come first."""
    cdef int size = len(now), room = 80 * size + 16, stable = 0, status = 0
    cdef double[::1, :] a = np.array(now, order="F"), b = np.array(later, order="F")
    cdef double[::1, :] vectors = np.empty((size, size), order="F")
    cdef double[:, ::1] values = np.empty((3, size))
    cdef double[::1] work = np.empty(room)
    cdef int[::1] flags = np.empty(size, np.intc)
    with nogil:
        dgges(
            b"N", b"V", b"S", &_is_stable, &size, &a[0, 0], &size, &b[0, 0], &size, &stable, &values[0, 0],
            &values[1, 0], &values[2, 0], NULL, &size, &vectors[0, 0], &size, &work[0], &room, &flags[0], &status,
        )
    if status not in (0, size + 2):  # the second says only that rounding moved an eigenvalue across the circle
        raise np.linalg.LinAlgError("the QZ algorithm failed")
    real, imaginary, bottom = np.asarray(values)
    return real + 1j * imaginary, bottom, np.asarray(vectors), stable
