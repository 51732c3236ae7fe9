/* Disjoint sets, with path halving and union by size. A root holds minus its set's size. */
#ifndef BASE_SETS_H
#define BASE_SETS_H

#include "base/pool.h"

static inline int32_t *sets_new(int32_t count) {
    return cph_filled(count, -1);
}

static inline int32_t sets_find(int32_t *sets, int32_t item) {
    while (sets[item] >= 0) {
        if (sets[sets[item]] >= 0)
            sets[item] = sets[sets[item]];
        item = sets[item];
    }
    return item;
}

/* False if the two were in one set already. */
static inline bool sets_join(int32_t *sets, int32_t a, int32_t b) {
    a = sets_find(sets, a);
    b = sets_find(sets, b);
    if (a == b)
        return false;
    const int32_t larger = sets[a] <= sets[b] ? a : b;
    const int32_t smaller = larger == a ? b : a;
    sets[larger] += sets[smaller];
    sets[smaller] = larger;
    return true;
}

#endif
