/* The arrays of a PivotOrder, for compiled loops. */
#ifndef MODLANG_ORDER_H
#define MODLANG_ORDER_H
#include <stddef.h>

typedef struct {
    ptrdiff_t size;
    const ptrdiff_t *rows, *columns, *lower_starts, *lower, *upper_starts, *upper, *entry_starts, *entry_steps;
} Order;

#endif
