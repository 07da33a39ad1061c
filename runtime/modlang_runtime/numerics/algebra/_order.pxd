from libc.stddef cimport ptrdiff_t

cdef extern from "order.h" nogil:
    ctypedef struct Order:
        ptrdiff_t size
        const ptrdiff_t* rows
        const ptrdiff_t* columns
        const ptrdiff_t* lower_starts
        const ptrdiff_t* lower
        const ptrdiff_t* upper_starts
        const ptrdiff_t* upper
        const ptrdiff_t* entry_starts
        const ptrdiff_t* entry_steps

    double refactorise(const Order*, ptrdiff_t steps, const double* values, double* factors, double* work,
                       double* least_ratios, bint trusted)
    void substitute(const Order*, const double* factors, const double* side, double* x, double* work)


cdef inline const ptrdiff_t* indices(const Py_ssize_t[::1] array):
    return <const ptrdiff_t*> &array[0]


cdef inline Order read_order(object order):
    """The caller keeps `order` alive."""
    return Order(
        len(order.rows), indices(order.rows), indices(order.columns), indices(order.lower_starts), indices(order.lower),
        indices(order.upper_starts), indices(order.upper), indices(order.entry_starts), indices(order.entry_steps),
    )
