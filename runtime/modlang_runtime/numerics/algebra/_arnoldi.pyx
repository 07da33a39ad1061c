"""The Arnoldi process of one GMRES cycle, with its least-squares problem."""

from libc.math cimport INFINITY, fabs, hypot, sqrt
from libc.stddef cimport ptrdiff_t
from libc.stdlib cimport free, malloc

import numpy as np

cdef extern from "arnoldi.h" nogil:
    void take_single "CHOSEN(take_single)"(void**, int, ptrdiff_t, const double*, const double*, double, double)
    void take_double "CHOSEN(take_double)"(void**, int, ptrdiff_t, const double*, const double*, double, double)
    void give_single "CHOSEN(give_single)"(void**, int, ptrdiff_t, double*, const double*, double)
    void give_double "CHOSEN(give_double)"(void**, int, ptrdiff_t, double*, const double*, double)
    void project_single "CHOSEN(project_single)"(void**, int, ptrdiff_t, const void*, double*)
    void project_double "CHOSEN(project_double)"(void**, int, ptrdiff_t, const void*, double*)
    double combine_single "CHOSEN(combine_single)"(void**, int, ptrdiff_t, void*, const double*)
    double combine_double "CHOSEN(combine_double)"(void**, int, ptrdiff_t, void*, const double*)

cdef enum:
    MOST = 200

MOST_ITERATIONS = MOST
cdef double CANCELLATION = 0.05  # a vector that shrinks more than this is orthogonalised again


cdef class Arnoldi:
    """GMRES's basis of weighted residuals. Vector k is `_factors[k]` times what is stored, which saves a pass."""

    cdef void* _memory[MOST + 1]
    cdef void* _basis[MOST + 1]
    cdef double _factors[MOST + 1]
    cdef double _side[MOST + 1]
    cdef double _cosines[MOST]
    cdef double _sines[MOST]
    cdef double* _triangle  # column by column
    cdef const double[::1] _weights
    cdef Py_ssize_t _length
    cdef bint _precise
    cdef readonly int size
    cdef readonly double residual_norm

    def __cinit__(self, const double[::1] rhs, const double[::1] weights, double norm, bint precise):
        """`norm` is that of the weighted right side, and positive."""
        self._weights, self._length, self._precise = weights, rhs.shape[0], precise
        self._triangle = <double*> malloc(sizeof(double) * MOST * (MOST + 1) // 2)
        if not self._triangle:
            raise MemoryError
        self._take(0, rhs, 1 / norm, 0)
        self._factors[0] = 1
        self._side[0] = self.residual_norm = norm

    def __dealloc__(self):
        for k in range(MOST + 1):
            free(self._memory[k])
        free(self._triangle)

    cdef _take(self, int k, const double[::1] values, double factor, double share):
        if k > MOST or values.shape[0] != self._length or self._weights.shape[0] != self._length:
            raise ValueError("the vector does not fit the basis")
        free(self._memory[k])
        self._memory[k] = malloc((8 if self._precise else 4) * self._length + 64)
        if not self._memory[k]:
            raise MemoryError
        self._basis[k] = <void*> ((<size_t> self._memory[k] + 63) & ~(<size_t> 63))
        (take_double if self._precise else take_single)(
            self._basis, k, self._length, &values[0], &self._weights[0], factor, share
        )

    def latest(self, double[::1] out):
        """Write the newest basis vector, without its weights."""
        (give_double if self._precise else give_single)(
            self._basis, self.size, self._length, &out[0], &self._weights[0], self._factors[self.size]
        )

    def extend(self, const double[::1] product):
        """Take in the product for the latest vector. False if the process cannot go on."""
        cdef int k = self.size
        cdef double* column = self._triangle + k * (k + 1) // 2
        cdef double below
        # The product is near the latest vector, and taking that off first saves a second round.
        self._take(k + 1, product, 1, self._factors[k])
        with nogil:
            below = self._orthogonalise(k, column)
        self._factors[k + 1] = 1 / below
        return self._rotate(k, column, below) and below > 0

    cdef double _orthogonalise(self, int k, double* column) noexcept nogil:
        """Classical Gram-Schmidt. Returns the length of what is left."""
        cdef double shares[MOST]
        cdef double taken, left = 0
        cdef int j
        for j in range(k + 1):
            column[j] = j == k
        for _ in range(2):
            (project_double if self._precise else project_single)(
                self._basis, k + 1, self._length, self._basis[k + 1], shares
            )
            taken = 0
            for j in range(k + 1):
                shares[j] *= self._factors[j]
                column[j] += shares[j]
                taken += shares[j] * shares[j]
                shares[j] *= -self._factors[j]
            left = (combine_double if self._precise else combine_single)(
                self._basis, k + 1, self._length, self._basis[k + 1], shares
            )
            if left > CANCELLATION * CANCELLATION * taken:
                break
        return sqrt(left)

    cdef bint _rotate(self, int k, double* column, double below) noexcept:
        """Keep the Hessenberg matrix triangular by Givens rotations. False if the column is dependent or not finite."""
        cdef int j
        for j in range(k):
            column[j], column[j + 1] = (
                self._cosines[j] * column[j] + self._sines[j] * column[j + 1],
                self._cosines[j] * column[j + 1] - self._sines[j] * column[j],
            )
        cdef double diagonal = hypot(column[k], below)
        if not 0 < diagonal < INFINITY:
            return False
        self._cosines[k], self._sines[k], column[k] = column[k] / diagonal, below / diagonal, diagonal
        self._side[k], self._side[k + 1] = self._cosines[k] * self._side[k], -self._sines[k] * self._side[k]
        self.size, self.residual_norm = k + 1, fabs(self._side[k + 1])
        return True

    def solution(self, list directions):
        """The best combination of the vectors whose products were taken in."""
        cdef double shares[MOST]
        cdef void* addresses[MOST]
        cdef const double[::1] direction
        cdef const double* column
        cdef int j, k
        for k in range(self.size):
            direction = directions[k]
            addresses[k], shares[k] = <void*> &direction[0], self._side[k]
        for k in reversed(range(self.size)):
            column = self._triangle + k * (k + 1) // 2
            shares[k] /= column[k]
            for j in range(k):
                shares[j] -= column[j] * shares[k]
        x = np.zeros(self._length)
        cdef double[::1] view = x
        combine_double(addresses, self.size, self._length, &view[0], shares)
        return x
