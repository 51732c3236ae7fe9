/* For the files that are compiled once for each kind of vector: the widest vector, and functions of it. */
#ifndef SOLVER_VECTOR_WIDE_H
#define SOLVER_VECTOR_WIDE_H

#include "solver/vector/vector.h"

#include <math.h>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#ifndef VECTOR_KIND
#define VECTOR_KIND portable
#endif
#define JOIN_NAME(name, kind) cph_##name##_##kind
#define EXPAND_NAME(name, kind) JOIN_NAME(name, kind)
#define LOOP(name) EXPAND_NAME(name, VECTOR_KIND)

#define ALWAYS_INLINE inline __attribute__((always_inline))
#define AS_PRAGMA(words) _Pragma(#words)
#define UNROLLED(times) AS_PRAGMA(GCC unroll times)

#if defined(__AVX512F__)
enum { WIDTH = 8 };
#elif defined(__AVX2__)
enum { WIDTH = 4 };
#else
enum { WIDTH = 2 };
#endif

typedef double Wide __attribute__((vector_size(WIDTH * sizeof(double)), may_alias));
typedef double LooseWide
    __attribute__((vector_size(WIDTH * sizeof(double)), may_alias, aligned(sizeof(double))));
typedef uint64_t Bits __attribute__((vector_size(WIDTH * sizeof(double))));
typedef int64_t QuadBits __attribute__((vector_size(sizeof(Quad))));

#define TIMES(matrix, vector)                                                                                \
    (((matrix).column[0] * (vector)[0] + (matrix).column[1] * (vector)[1]) +                                 \
     ((matrix).column[2] * (vector)[2] + (matrix).column[3] * (vector)[3]))

#define SIZE_OF(quad) ((Quad)((QuadBits)(quad)&INT64_MAX))

static inline Wide wide(double value) {
    return value - (Wide){0};
}

/* a > b ? yes : no */
static inline Wide if_above(Wide a, Wide b, Wide yes, Wide no) {
#if defined(__AVX512F__)
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_GT_OQ), no, yes);
#elif defined(__AVX2__)
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_GT_OQ));
#else
    const Bits mask = (Bits)(a > b);
    return (Wide)((mask & (Bits)yes) | (~mask & (Bits)no));
#endif
}

/* A bit for each place where a > b. */
static inline uint32_t where_above(Wide a, Wide b) {
#if defined(__AVX512F__)
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ);
#elif defined(__AVX2__)
    return (uint32_t)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ));
#else
    return (uint32_t)(a[0] > b[0]) | (uint32_t)(a[1] > b[1]) << 1;
#endif
}

/* Each gives b where either is NaN. */
static inline Wide wide_max(Wide a, Wide b) {
    return if_above(a, b, a, b);
}

static inline Wide wide_min(Wide a, Wide b) {
    return if_above(b, a, a, b);
}

static inline Wide wide_abs(Wide a) {
    return (Wide)((Bits)a << 1 >> 1);
}

static inline Wide wide_sqrt(Wide a) {
#if defined(__AVX512F__)
    return _mm512_sqrt_pd(a);
#elif defined(__AVX2__)
    return _mm256_sqrt_pd(a);
#elif defined(__SSE2__)
    return _mm_sqrt_pd(a);
#else
    return (Wide){sqrt(a[0]), sqrt(a[1])};
#endif
}

/* log 2, in two parts. The first has bits to spare, so that its product with a whole number is exact. */
static const double log_two[] = {0x1.62e42fep-1, 0x1.f473de6af278fp-30};

/* x = n log 2 + r, and Taylor's series for exp r in Estrin's order. It is 0 below -700. */
static inline Wide wide_exp(Wide x) {
    const double whole = 0x1.8p52; /* Adding this rounds to a whole number, which the low bits then hold. */
    if (where_above(wide(-700), x) == (1U << WIDTH) - 1)
        return wide(0);
    const Wide held = wide_min(wide(710), x);
    const Wide shifted = held * 1.4426950408889634 + whole;
    const Wide n = shifted - whole;
    const Wide r = held - n * log_two[0] - n * log_two[1];
    const Wide r2 = r * r;
    const Wide r4 = r2 * r2;
    const Wide low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    const Wide middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    const Wide high =
        (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    const Wide twice = 2 + 2 * (r + r2 * (low + r4 * (middle + r4 * high)));
    return if_above(wide(-700), x, wide(0), twice * (Wide)(((Bits)shifted + 1022) << 52));
}

/* x = 2^n m with m near 1, and the series of log m in s = (m - 1) / (m + 1). */
static inline Wide wide_log(Wide x) {
    const Bits biased = ((Bits)x + (0x3FF0000000000000U - 0x3FE6A09E667F3BCDU)) >> 52;
    const Wide n = (Wide)(biased | 0x4330000000000000U) - (0x1p52 + 1023);
    const Wide m = (Wide)((Bits)x - ((biased - 1023) << 52));
    const Wide s = (m - 1) / (m + 1);
    const Wide z = s * s;
    const Wide z2 = z * z;
    const Wide z4 = z2 * z2;
    const Wide low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    const Wide high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    const Wide result =
        n * log_two[0] + (2 * s + (s * z * (low + z4 * (high + z4 * (2.0 / 19))) + n * log_two[1]));
    const Wide irregular = if_above(x, wide(-0x1p-1022), if_above(x, wide(1), x, wide(-HUGE_VAL)), wide(NAN));
    return if_above(x, wide(0x1p-1022), if_above(wide(HUGE_VAL), x, result, x), irregular);
}

static inline Wide wide_pow(Wide x, Wide power) {
    return wide_exp(power * wide_max(wide(-1e300), wide_log(x)));
}

#define FUNCTION_BY_KERNEL_OP(NAME, name) [KERNEL_##NAME] = name,

static inline Wide wide_circular(KernelOp op, Wide x) {
    static double (*const functions[])(double) = {EACH_CIRCULAR_FUNCTION(FUNCTION_BY_KERNEL_OP)};
    for (int32_t k = 0; k < WIDTH; k++)
        x[k] = functions[op](x[k]);
    return x;
}

#endif
