/* The passes of a step over its unknowns and its charges. Those that give one number for each unknown take
 * four unknowns at a time, so their arrays have room for a last whole Quad. */
#include "solver/vector/wide.h"

typedef double LooseQuad __attribute__((vector_size(sizeof(Quad)), may_alias, aligned(sizeof(double))));

#define FOUR(numbers) (*(LooseQuad *)(numbers))
#define LANE_OF_FOUR(quads, lane)                                                                            \
    ((Quad){(quads)[0][lane], (quads)[1][lane], (quads)[2][lane], (quads)[3][lane]})
#define CHOOSE(test, yes, no)                                                                                \
    ((Quad)(((QuadBits)(test) & (QuadBits)(yes)) | (~(QuadBits)(test) & (QuadBits)(no))))

/* Each gives b where either is NaN. */
#if defined(__AVX2__)
#define LARGER(a, b) ((Quad)_mm256_max_pd(a, b))
#define SMALLER(a, b) ((Quad)_mm256_min_pd(a, b))
#else
#define LARGER(a, b) CHOOSE((a) > (b), a, b)
#define SMALLER(a, b) CHOOSE((a) < (b), a, b)
#endif

void LOOP(mix_lanes)(const Indices *listed, const LaneMatrix *w, const Quad *in, const double *base,
                     Quad *out) {
    const LaneMatrix own = *w;
    for (const int32_t *k = listed->at, *const end = k + listed->count; k < end; k++) {
        const Quad change = in[*k] - base[*k];
        out[*k] = TIMES(own, change);
    }
}

void LOOP(move_charges)(const Quad *amounts, int32_t count, const LaneMatrix *w, const double *base,
                        Quad *charges, Quad *rates) {
    const LaneMatrix own = *w;
    for (int32_t k = 0; k < count; k++) {
        const Quad change = (charges[k] -= amounts[k]) - base[k];
        rates[k] = TIMES(own, change);
    }
}

void LOOP(blend_lanes)(const Quad *in, const double *starts, int32_t count, const Quad *weights, Quad *out) {
    const Quad own[] = {SPREAD((*weights)[0]), SPREAD((*weights)[1]), SPREAD((*weights)[2]),
                        SPREAD((*weights)[3])};
    for (int32_t k = 0; k < count; k++) {
        const double *const lanes = (const double *)&in[k];
        out[k] = (own[0] * lanes[0] + own[1] * lanes[1]) + (own[2] * lanes[2] + own[3] * starts[k]);
    }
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
        const Quad own = in[k];
        const Quad start = SPREAD(starts[k]);
        out[k] = (Quad){own[0], own[1], own[2], start[3]};
        ends[k] = ((const double *)&in[k])[2];
    }
}

void LOOP(weigh)(const Gauges *given, const double *now, const Quad *values, const Quad *updates) {
    const Gauges gauges = *given;
    for (int32_t k = 0; k < gauges.count; k += LANES) {
        const Quad moved[] = {values[k] - updates[k], values[k + 1] - updates[k + 1],
                              values[k + 2] - updates[k + 2], values[k + 3] - updates[k + 3]};
        const Quad end = SIZE_OF(LANE_OF_FOUR(moved, 2));
        const Quad trusted = SMALLER(end, most_trusted * FOUR(gauges.peak + k));
        const Quad known = LARGER(SIZE_OF(FOUR(now + k)), peak_share * FOUR(gauges.span + k));
        const Quad weight = 1 / (FOUR(gauges.absolute + k) + gauges.relative * LARGER(known, trusted));
        FOUR(gauges.weight + k) = CHOOSE(FOUR(gauges.per_unit + k) > 0, weight, SPREAD(0));
        FOUR(gauges.state_weight + k) = weight * FOUR(gauges.is_state + k);
    }
}

/* Noise is taken off, and not added to the tolerance, so that it never holds the step down. */
void LOOP(take_update)(const Gauges *given, const Quad *updates, Quad *values, Quad largest[2]) {
    const Gauges gauges = *given;
    Quad weighted = {0};
    Quad plain = {0};
    Quad sum = {0};
    for (int32_t k = 0; k < gauges.count; k++) {
        const Quad update = updates[k];
        const Quad size = SIZE_OF(update) - gauges.noise[k];
        weighted = LARGER(size * gauges.weight[k], weighted);
        plain = LARGER(size * gauges.per_unit[k], plain);
        sum += size;
        values[k] -= update;
    }
    largest[0] = CHOOSE(SIZE_OF(sum) < HUGE_VAL, weighted, SPREAD(HUGE_VAL));
    largest[1] = CHOOSE(SIZE_OF(sum) < HUGE_VAL, plain, SPREAD(HUGE_VAL));
}

double LOOP(measure_states)(const Gauges *gauges, const Quad *values) {
    Quad worst = {0};
    Quad sum = {0};
    for (int32_t k = 0; k < gauges->count; k += LANES) {
        const Quad size = SIZE_OF(LANE_OF_FOUR(values + k, 2)) - FOUR(gauges->noise + k);
        worst = LARGER(size * FOUR(gauges->state_weight + k), worst);
        sum += size;
    }
    return isfinite(sum[0] + sum[1] + sum[2] + sum[3]) ? MAX(MAX(worst[0], worst[1]), MAX(worst[2], worst[3]))
                                                       : HUGE_VAL;
}

void LOOP(choose_starts)(const StartChoice *given, const Quad *values, int32_t count, double *starts) {
    const StartChoice choice = *given;
    const double *const back = choice.back;
    const double *const cubic = choice.cubic;
    for (int32_t k = 0; k < count; k += LANES) {
        const Quad own[] = {LANE_OF_FOUR(values + k, 0), LANE_OF_FOUR(values + k, 1),
                            LANE_OF_FOUR(values + k, 2), LANE_OF_FOUR(values + k, 3)};
        const Quad both[] = {FOUR(starts + k), back[0] * own[0] + back[1] * own[1] + back[2] * own[2]};
        Quad misses[2];
        UNROLLED(2)
        for (int32_t m = 0; m < 2; m++)
            misses[m] =
                SIZE_OF(own[3] - (both[m] + (cubic[0] * (own[0] - both[m]) + cubic[1] * (own[1] - both[m]) +
                                             cubic[2] * (own[2] - both[m]))));
        const QuadBits stays =
            (misses[0] <= misses[1] + choice.slack * SIZE_OF(both[0])) | (FOUR(choice.is_state + k) > 0);
        FOUR(starts + k) = CHOOSE(stays, both[0], both[1]);
    }
}
