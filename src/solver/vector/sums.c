/* Sparse sums, on all four lanes at once. */
#include "solver/vector/wide.h"

static ALWAYS_INLINE void sum_group(const int32_t *places, const double *factors, int32_t length,
                                    int32_t count, const Quad *in, Quad *out) {
    for (; count > 0; count--, places += length + 1, factors += length + 1) {
        Quad sum = length ? factors[1] * in[places[1]] : SPREAD(0);
        UNROLLED(4)
        for (int32_t k = 2; k <= length; k++)
            sum += factors[k] * in[places[k]];
        out[places[0]] = sum;
    }
}

void LOOP(sum)(const Sums *sums, const Quad *slopes, const Quad *in, Quad *out) {
    if (sums->native) {
        sums->native((Quad *)slopes, in, NULL, sums->constants, out, NULL);
        return;
    }
    const int32_t *places = sums->places;
    const double *factors = sums->factors;
    for (int32_t k = 0; k < sums->groups.count; k++) {
        const SumGroup group = sums->groups.at[k];
        switch (group.length) {
        case 1: sum_group(places, factors, 1, group.count, in, out); break;
        case 2: sum_group(places, factors, 2, group.count, in, out); break;
        case 3: sum_group(places, factors, 3, group.count, in, out); break;
        case 4: sum_group(places, factors, 4, group.count, in, out); break;
        default: sum_group(places, factors, group.length, group.count, in, out);
        }
        places += (ptrdiff_t)group.count * (group.length + 1);
        factors += (ptrdiff_t)group.count * (group.length + 1);
    }
    for (int32_t k = 0; k < sums->products.count; k++) {
        const Product *const product = &sums->products.at[k];
        out[product->to] += product->factor * slopes[product->slope] * in[product->from];
    }
}
