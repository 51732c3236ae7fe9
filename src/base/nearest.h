/* Finds the known name nearest to a misspelt one. */
#ifndef BASE_NEAREST_H
#define BASE_NEAREST_H

#include "base/span.h"

typedef struct {
    Span wanted, best; /* best has no length until a candidate is near enough. */
    int32_t distance;
} Nearest;

Nearest cph_nearest(Span wanted);
void cph_consider(Nearest *nearest, Span candidate);
void cph_consider_list(Nearest *nearest, const char *list, char separator);

#endif
