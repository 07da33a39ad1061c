"""Compiled products with a stacked Jacobian."""

from libc.stddef cimport ptrdiff_t

cdef extern from "products.h" nogil:
    ctypedef struct Blocks:
        const ptrdiff_t* starts
        const ptrdiff_t* variable
        const ptrdiff_t* shift
        const double* slopes
        ptrdiff_t periods, padded, width

    void sum_terms "CHOSEN(sum_terms)"(const Blocks*, const double*, double*, ptrdiff_t, ptrdiff_t)
    void largest_terms "CHOSEN(largest_terms)"(const Blocks*, const double*, double*, ptrdiff_t, ptrdiff_t)
    void scatter_terms "CHOSEN(scatter_terms)"(const Blocks*, const double*, double*, ptrdiff_t)


cdef class Products:
    """Products with the stacked Jacobian. `wide` is the vector of series: its window starts at column `lags`."""

    cdef Blocks _blocks
    cdef double* _window
    cdef Py_ssize_t _equations
    cdef object _arrays

    def __init__(self, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] variable, const Py_ssize_t[::1] shift,
                 const double[:, ::1] slopes, double[:, ::1] wide, Py_ssize_t lags, Py_ssize_t periods):
        self._arrays = starts, variable, shift, slopes, wide
        self._window, self._equations = &wide[0, lags], starts.shape[0] - 1
        self._blocks = Blocks(
            <const ptrdiff_t*> &starts[0], <const ptrdiff_t*> &variable[0], <const ptrdiff_t*> &shift[0],
            &slopes[0, 0], periods, slopes.shape[1], wide.shape[1],
        )

    def sums(self, double[::1] out, Py_ssize_t start, Py_ssize_t stop):
        with nogil:
            sum_terms(&self._blocks, self._window, &out[0], start, stop)

    def largest(self, double[::1] out, Py_ssize_t start, Py_ssize_t stop):
        with nogil:
            largest_terms(&self._blocks, self._window, &out[0], start, stop)

    def scatter(self, const double[:, ::1] y):
        with nogil:
            scatter_terms(&self._blocks, &y[0, 0], self._window, self._equations)
