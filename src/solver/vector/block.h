/* Arithmetic on one block of the coupled matrix. With 512-bit vectors, two columns are taken at a time. */
#ifndef SOLVER_VECTOR_BLOCK_H
#define SOLVER_VECTOR_BLOCK_H

#include "solver/vector/wide.h"

#if defined(__AVX512F__)

/* A factor on the right, with each entry spread over the lanes of its column. */
typedef struct {
    Wide row[LANES][2];
} RightFactor;

static inline Wide twice(const Quad *quad) {
    return _mm512_broadcast_f64x4(*quad);
}

static inline RightFactor right_factor(const LaneMatrix *block) {
    const Wide *const half = (const Wide *)block;
    return (RightFactor){{{_mm512_permutex_pd(half[0], 0x00), _mm512_permutex_pd(half[1], 0x00)},
                          {_mm512_permutex_pd(half[0], 0x55), _mm512_permutex_pd(half[1], 0x55)},
                          {_mm512_permutex_pd(half[0], 0xAA), _mm512_permutex_pd(half[1], 0xAA)},
                          {_mm512_permutex_pd(half[0], 0xFF), _mm512_permutex_pd(half[1], 0xFF)}}};
}

static inline void multiply(const LaneMatrix *left, const LaneMatrix *block, Wide product[2]) {
    const RightFactor *const right = (RightFactor[]){right_factor(block)};
    const Wide a = twice(&left->column[0]);
    const Wide b = twice(&left->column[1]);
    const Wide c = twice(&left->column[2]);
    const Wide d = twice(&left->column[3]);
    product[0] =
        (a * right->row[0][0] + b * right->row[1][0]) + (c * right->row[2][0] + d * right->row[3][0]);
    product[1] =
        (a * right->row[0][1] + b * right->row[1][1]) + (c * right->row[2][1] + d * right->row[3][1]);
}

static inline void subtract_product(LaneMatrix *to, const LaneMatrix *left, const LaneMatrix *right) {
    Wide product[2];
    multiply(left, right, product);
    ((Wide *)to)[0] -= product[0];
    ((Wide *)to)[1] -= product[1];
}

static inline void multiply_by(LaneMatrix *left, const LaneMatrix *right) {
    multiply(left, right, (Wide *)left);
}

/* diag(g) + W diag(by_column) + diag(by_row) W, where the three vary in that order, and m adds to the last.
 */
static inline void set_block(LaneMatrix *block, const LaneMatrix *w, const Quad varying[3], double g,
                             double m) {
    const Wide diagonal = twice(&varying[0]) + g;
    const Wide by_row = twice(&varying[2]) + m;
    const Wide by_column = twice(&varying[1]);
    const Wide low = _mm512_permutexvar_pd(_mm512_set_epi64(1, 1, 1, 1, 0, 0, 0, 0), by_column);
    const Wide high = _mm512_permutexvar_pd(_mm512_set_epi64(3, 3, 3, 3, 2, 2, 2, 2), by_column);
    ((Wide *)block)[0] = ((const Wide *)w)[0] * (by_row + low) + _mm512_maskz_mov_pd(0x21, diagonal);
    ((Wide *)block)[1] = ((const Wide *)w)[1] * (by_row + high) + _mm512_maskz_mov_pd(0x84, diagonal);
}

static inline void store_block(LaneMatrix *block, const Quad columns[LANES]) {
    ((Wide *)block)[0] = _mm512_insertf64x4(_mm512_castpd256_pd512(columns[0]), columns[1], 1);
    ((Wide *)block)[1] = _mm512_insertf64x4(_mm512_castpd256_pd512(columns[2]), columns[3], 1);
}

#else

static inline void subtract_product(LaneMatrix *to, const LaneMatrix *left, const LaneMatrix *right) {
    const Quad a = left->column[0];
    const Quad b = left->column[1];
    const Quad c = left->column[2];
    const Quad d = left->column[3];
    const double *const r = (const double *)right;
    to->column[0] = to->column[0] - a * r[0] - b * r[1] - c * r[2] - d * r[3];
    to->column[1] = to->column[1] - a * r[4] - b * r[5] - c * r[6] - d * r[7];
    to->column[2] = to->column[2] - a * r[8] - b * r[9] - c * r[10] - d * r[11];
    to->column[3] = to->column[3] - d * r[15];
}

static inline void multiply_by(LaneMatrix *left, const LaneMatrix *right) {
    const LaneMatrix own = *left;
    left->column[0] = TIMES(own, (const double *)right);
    left->column[1] = TIMES(own, (const double *)right + 4);
    left->column[2] = TIMES(own, (const double *)right + 8);
    left->column[3] = own.column[3] * right->column[3][3];
}

static inline void set_block(LaneMatrix *block, const LaneMatrix *w, const Quad varying[3], double g,
                             double m) {
    const Quad diagonal = varying[0] + g;
    const Quad by_row = varying[2] + m;
    block->column[0] = w->column[0] * (by_row + varying[1][0]) + diagonal * (Quad){1, 0, 0, 0};
    block->column[1] = w->column[1] * (by_row + varying[1][1]) + diagonal * (Quad){0, 1, 0, 0};
    block->column[2] = w->column[2] * (by_row + varying[1][2]) + diagonal * (Quad){0, 0, 1, 0};
    block->column[3] = w->column[3] * (by_row + varying[1][3]) + diagonal * (Quad){0, 0, 0, 1};
}

static inline void store_block(LaneMatrix *block, const Quad columns[LANES]) {
    UNROLLED(4)
    for (int32_t k = 0; k < LANES; k++)
        block->column[k] = columns[k];
}

#endif

#endif
