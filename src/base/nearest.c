/* Edit distance with transpositions (Damerau; Wagner and Fischer's table, three rows at a time). */
#include "base/nearest.h"

#include <stdlib.h>

enum { LONGEST = 64 };

static int32_t edit_distance(Span a, Span b) {
    int32_t rows[3][LONGEST + 1] = {{0}};
    for (int32_t j = 0; j <= b.length; j++)
        rows[0][j] = j;
    for (int32_t i = 1; i <= a.length; i++) {
        int32_t *const row = rows[i % 3];
        const int32_t *const above = rows[(i + 2) % 3];
        row[0] = i;
        for (int32_t j = 1; j <= b.length; j++) {
            const char x = to_lower(a.at[i - 1]);
            const char y = to_lower(b.at[j - 1]);
            const int32_t gap = MIN(above[j], row[j - 1]) + 1;
            row[j] = MIN(gap, above[j - 1] + (x != y));
            if (i > 1 && j > 1 && x == to_lower(b.at[j - 2]) && y == to_lower(a.at[i - 2]))
                row[j] = MIN(row[j], rows[(i + 1) % 3][j - 2] + 1);
        }
    }
    return rows[a.length % 3][b.length];
}

Nearest cph_nearest(Span wanted) {
    return (Nearest){wanted, NOWHERE, wanted.length < 2 ? 1 : 2 + MIN(wanted.length / 5, 2)};
}

void cph_consider(Nearest *nearest, Span candidate) {
    if (candidate.length > LONGEST || abs(candidate.length - nearest->wanted.length) >= nearest->distance)
        return;
    const int32_t distance = edit_distance(nearest->wanted, candidate);
    if (distance < nearest->distance) {
        nearest->distance = distance;
        nearest->best = candidate;
    }
}

void cph_consider_list(Nearest *nearest, const char *list, char separator) {
    Span word;
    for (Span rest = span_of(list); span_split(&rest, separator, &word);)
        cph_consider(nearest, word);
}
