"""Sizes for the unknowns of a square sparse system, under which no choice of units shows in its matrix.

Each row is paired with a column so that the product of the paired entries is largest, a choice that no scaling changes
(Olschowka and Neumaier). An unknown is then as large as the largest term of its own row makes it. All numbers are
logarithms in whole steps, so that sums are exact.
"""

from libc.math cimport INFINITY, log2, rint

import numpy as np

cdef double STEPS = 16  # to a doubling


cdef inline double _logarithm(double size) noexcept:
    return rint(STEPS * log2(size)) if 0 < size < INFINITY else -INFINITY


cdef class Balance:
    """The best pairing of rows with columns. Entries come by row, and may repeat. An unpaired row is passed over."""

    cdef const Py_ssize_t[::1] _starts, _columns
    cdef double[::1] _entries, _own  # the second is per row: its entry in its own column
    cdef Py_ssize_t[::1] _column_of
    cdef Py_ssize_t _size

    def __init__(self, starts, columns, const double[::1] sizes):
        cdef Py_ssize_t entry, row
        self._starts, self._columns, self._size = starts, columns, len(starts) - 1
        self._entries, self._own = np.empty(len(columns)), np.full(self._size, -INFINITY)
        for entry in range(sizes.shape[0]):
            self._entries[entry] = _logarithm(sizes[entry])
        self._pair()
        for row in range(self._size):
            for entry in range(self._starts[row], self._starts[row + 1]):
                if self._columns[entry] == self._column_of[row]:
                    self._own[row] = max(self._own[row], self._entries[entry])

    cdef void _pair(self):
        """The Hungarian method: each row in turn takes the cheapest path to a free column."""
        cdef Py_ssize_t root, row, column, entry, count, settled, k, best
        cdef double reached, length
        cdef Py_ssize_t[::1] row_of, before, met, state  # `met` lists the columns of one search, settled ones first
        cdef double[::1] row_price, column_price, distance
        self._column_of, row_of, before, met, state = np.full((5, self._size), -1, np.intp)
        row_price, column_price, distance = np.zeros((3, self._size))
        for root in range(self._size):
            row_price[root] = -INFINITY
            for entry in range(self._starts[root], self._starts[root + 1]):
                row_price[root] = max(row_price[root], self._entries[entry] - column_price[self._columns[entry]])
            row, reached, count, settled, column = root, 0, 0, 0, -1
            while row >= 0:
                for entry in range(self._starts[row], self._starts[row + 1]):
                    if self._entries[entry] == -INFINITY:
                        continue
                    column = self._columns[entry]
                    length = reached + row_price[row] + column_price[column] - self._entries[entry]
                    if state[column] != root:
                        state[column], met[count], distance[column] = root, column, INFINITY
                        count += 1
                    if length < distance[column]:
                        distance[column], before[column] = length, row
                if settled == count:
                    break
                best = settled
                for k in range(settled + 1, count):  # of equally near columns, a free one ends the search
                    if 2 * (distance[met[k]] - distance[met[best]]) < (row_of[met[k]] < 0):
                        best = k
                column, met[best] = met[best], met[settled]
                met[settled], reached, row = column, distance[column], row_of[column]
                settled += 1
            if row >= 0:
                continue
            row_price[root] -= reached
            for k in range(settled - 1):
                column_price[met[k]] += reached - distance[met[k]]
                row_price[row_of[met[k]]] -= reached - distance[met[k]]
            while column >= 0:
                row = row_of[column] = before[column]
                self._column_of[row], column = column, self._column_of[row]

    def least_sizes(self, const double[::1] driving):
        """Per column: the largest term that reaches it from these terms of the rows, or 0 if none does."""
        cdef Py_ssize_t row, entry, own, sweep, k
        cdef double largest
        cdef bint changed = True
        cdef double[::1] sizes = np.full(self._size, -INFINITY)
        for row in range(self._size):
            if self._column_of[row] >= 0:
                sizes[self._column_of[row]] = _logarithm(driving[row]) - self._own[row]
        for sweep in range(self._size):
            changed = False
            for k in range(self._size):
                row = self._size - 1 - k if sweep % 2 else k
                own = self._column_of[row]
                for entry in range(self._starts[row], self._starts[row + 1] if own >= 0 else 0):
                    largest = self._entries[entry] + sizes[self._columns[entry]] - self._own[row]
                    if largest > sizes[own]:
                        sizes[own], changed = largest, True
            if not changed:
                break
        return np.exp2(np.clip(sizes, -900 * STEPS, 900 * STEPS) / STEPS) * (np.asarray(sizes) > -INFINITY)

    def lowered(self, const double[::1] sizes, const unsigned char[::1] loose):
        """The sizes, with the loose ones made just so small that they outweigh no row's own term."""
        cdef Py_ssize_t row, entry, column, own, sweep
        cdef double room
        cdef bint changed = True
        cdef double[::1] found = np.empty(self._size)
        for column in range(self._size):
            found[column] = _logarithm(sizes[column])
        for sweep in range(self._size):
            changed = False
            for row in range(self._size):
                own = self._column_of[row]
                for entry in range(self._starts[row], self._starts[row + 1] if own >= 0 else 0):
                    column, room = self._columns[entry], self._own[row] + found[own] - self._entries[entry]
                    if loose[column] and room < found[column]:
                        found[column], changed = room, True
            if not changed:
                break
        return np.exp2(np.clip(found, -900 * STEPS, 900 * STEPS) / STEPS)
