"""Block-triangular order of a square sparse pattern: a maximum matching, then Tarjan's strong components.

Scipy has both, but importing them takes a hundred times longer than solving a large model period by period.
"""

import numpy as np


def match(const Py_ssize_t[::1] starts, const Py_ssize_t[::1] columns):
    """Per row: the column matched to it, or -1. Earlier entries of a row are preferred."""
    cdef Py_ssize_t size = starts.shape[0] - 1, root, depth, row, entry, column
    cdef Py_ssize_t[::1] column_of, row_of, seen, path, cursor
    column_of, row_of, seen, path, cursor = np.full((5, size + 1), -1, np.intp)
    for root in range(size):
        depth, path[0], cursor[0] = 0, root, starts[root]
        while depth >= 0:
            row, column = path[depth], -1
            if cursor[depth] == starts[row]:
                for entry in range(starts[row], starts[row + 1]):
                    if row_of[columns[entry]] < 0:
                        column = columns[entry]
                        break
            if column >= 0:  # a free column: every row on the path takes the column of the next
                while depth >= 0:
                    row = path[depth]
                    row_of[column] = row
                    column_of[row], column = column, column_of[row]
                    depth -= 1
            elif cursor[depth] == starts[row + 1]:
                depth -= 1
            else:
                column = columns[cursor[depth]]
                cursor[depth] += 1
                if seen[column] != root:
                    seen[column] = root
                    depth += 1
                    path[depth], cursor[depth] = row_of[column], starts[row_of[column]]
    return np.array(column_of[:size])


def components(const Py_ssize_t[::1] starts, const Py_ssize_t[::1] successors):
    """Per node: the number of its strong component. A node's successors are in its own or in an earlier one."""
    cdef Py_ssize_t size = starts.shape[0] - 1, root, node, other, depth, visits = 0, waiting = 0, count = 0
    cdef Py_ssize_t[::1] component, visit, lowest, stack, path, cursor
    component, visit, lowest, stack, path, cursor = np.full((6, size + 1), -1, np.intp)
    for root in range(size):
        depth, path[0] = (0 if visit[root] < 0 else -1), root
        while depth >= 0:
            node = path[depth]
            if visit[node] < 0:
                visit[node] = lowest[node] = visits
                stack[waiting], cursor[node] = node, starts[node]
                visits, waiting = visits + 1, waiting + 1
            if cursor[node] < starts[node + 1]:
                other = successors[cursor[node]]
                if visit[other] < 0:
                    depth += 1
                    path[depth] = other
                    continue
                if component[other] < 0:
                    lowest[node] = min(lowest[node], lowest[other])
                cursor[node] += 1
                continue
            if lowest[node] == visit[node]:
                while component[node] < 0:
                    waiting -= 1
                    component[stack[waiting]] = count
                count += 1
            depth -= 1
    return np.array(component[:size])
