/* Sparse sums, norms and the other passes over the unknowns, on all four lanes at once. */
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

void LOOP(mix_lanes)(const Indices *listed, const LaneMatrix *w, const Quad *in, const double *base,
                     Quad *out) {
    const LaneMatrix own = *w;
    for (int32_t m = 0; m < listed->count; m++) {
        const int32_t k = listed->at[m];
        const Quad change = in[k] - base[k];
        out[k] = (own.column[0] * change[0] + own.column[1] * change[1]) +
                 (own.column[2] * change[2] + own.column[3] * change[3]);
    }
}

void LOOP(subtract)(const Quad *amounts, int32_t count, Quad *values) {
    for (int32_t k = 0; k < count; k++)
        values[k] -= amounts[k];
}

void LOOP(extrapolate)(const Indices *listed, const Quad *weights, const Quad *in, Quad *out) {
    const Quad own[] = {weights[0], weights[1], weights[2]};
    for (int32_t m = 0; m < listed->count; m++) {
        const int32_t k = listed->at[m];
        const double start = in[k][3];
        out[k] =
            start + own[0] * (in[k][0] - start) + own[1] * (in[k][1] - start) + own[2] * (in[k][2] - start);
    }
}

void LOOP(keep_stages)(const Quad *in, const double *starts, int32_t count, Quad *out, double *ends) {
    for (int32_t k = 0; k < count; k++) {
        out[k] = (Quad){in[k][0], in[k][1], in[k][2], starts[k]};
        ends[k] = in[k][2];
    }
}

#if defined(__AVX2__)
static inline void raise_to(Quad *largest, const Quad *value) {
    *largest = _mm256_max_pd(*value, *largest);
}
#else
static inline void raise_to(Quad *largest, const Quad *value) {
    for (int32_t k = 0; k < LANES / WIDTH; k++)
        ((Wide *)largest)[k] = wide_max(((const Wide *)value)[k], ((Wide *)largest)[k]);
}
#endif

/* Noise is taken off, and not added to the tolerance, so that it never holds the step down. */
void LOOP(measure)(const Gauge *gauges, const Quad *values, int32_t count, Quad largest[2]) {
    typedef uint64_t QuadBits __attribute__((vector_size(sizeof(Quad))));
    Quad weighted = {0};
    Quad plain = {0};
    Quad sum = {0};
    for (int32_t k = 0; k < count; k++) {
        const Quad size = (Quad)((QuadBits)values[k] & ~(uint64_t)0 >> 1) - gauges[k].noise;
        const Quad sizes[] = {size * gauges[k].weight, size * gauges[k].per_unit};
        raise_to(&weighted, &sizes[0]);
        raise_to(&plain, &sizes[1]);
        sum += size;
    }
    for (int32_t lane = 0; lane < LANES; lane++) {
        largest[0][lane] = isfinite(sum[lane]) ? weighted[lane] : HUGE_VAL;
        largest[1][lane] = isfinite(sum[lane]) ? plain[lane] : HUGE_VAL;
    }
}
