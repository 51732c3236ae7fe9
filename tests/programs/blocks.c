/* The block LU on random matrices. Newton's method would hide a fault there as slowness, so each solution is
 * put back into its equations. */
#include "harness.h"
#include "solver/vector/plan.h"

#include <stdlib.h>

typedef struct {
    int32_t size;
    double density, share_full;
    bool is_shifted; /* Its strong entries are off the diagonal. */
    double worst;
    bool has_kind[BLOCK_OP_KINDS];
} Trial;

static double draw(void) {
    static uint32_t state = 1;
    state = state * 1664525U + 1013904223U;
    return (state >> 8) / 16777216.0;
}

static Sparse random_pattern(const Trial *trial) {
    Triplets entries = {0};
    for (int32_t column = 0; column < trial->size; column++) {
        const int32_t strong = (column + trial->is_shifted) % trial->size;
        for (int32_t row = 0; row < trial->size; row++)
            if (row == strong || draw() < trial->density)
                PUSH(entries, (Triplet){column, row, row == strong ? 10.0 * trial->size : draw() - 0.5});
    }
    return cph_assemble(&entries, trial->size, trial->size);
}

/* Takes entry e times x from b, by the formula of a BlockMatrix. */
static void take_product(const BlockMatrix *matrix, ptrdiff_t e, const Quad *x, Quad *b) {
    const Quad *const varying = matrix->varying + 3 * e;
    for (int32_t i = 0; i < LANES; i++) {
        (*b)[i] -= (matrix->g[e] + varying[0][i]) * (*x)[i];
        for (int32_t j = 0; j < LANES; j++)
            (*b)[i] -= matrix->w->column[j][i] * (matrix->m[e] + varying[1][j] + varying[2][i]) * (*x)[j];
    }
}

static void solve_one(void *context) {
    static const LaneMatrix w = {{{3, -3, 5, 1}, {1, 0.7, -7, 2}, {-0.2, 1, 5, -3}, {0, 0, 0, 3.6}}};
    Trial *const trial = context;
    const Sparse pattern = random_pattern(trial);
    const int32_t count = pattern.start[trial->size];
    double *const m = NEW(double, count);
    bool *const is_full = NEW(bool, count);
    Quad *const varying = cph_quads(3 * (size_t)count);
    for (int32_t e = 0; e < count; e++) {
        is_full[e] = draw() < trial->share_full;
        m[e] = is_full[e] ? draw() : 0;
        for (int32_t k = 0; k < (is_full[e] ? 3 : 1); k++)
            varying[3 * e + k] = (Quad){draw(), draw(), draw(), draw()} / 4;
    }
    const BlockMatrix matrix = {pattern.value, m, varying, &w};
    Pivots pivots = {0};
    BlockFactors factors = {0};
    Quad *const x = cph_quads((size_t)trial->size);
    Quad *const b = cph_quads((size_t)trial->size);
    for (int32_t k = 0; k < trial->size; k++)
        x[k] = b[k] = (Quad){draw(), draw(), draw(), draw()};
    if (cph_factor(&pattern, &(Pivoting){.order = cph_order(&pattern, NULL), .threshold = 0.5}, &pivots,
                   &(Factors){0}) >= 0)
        abort();
    cph_plan_blocks(&factors, &pattern, is_full, &pivots);
    if (cph_vector_loops()->factor_blocks(&factors, &matrix) != FACTORS_SOUND)
        trial->worst = HUGE_VAL;
    cph_vector_loops()->solve_blocks(&factors, x);
    for (int32_t column = 0; column < trial->size; column++)
        EACH_ENTRY(e, pattern, column)
            take_product(&matrix, e, &x[column], &b[pattern.index[e]]);
    for (int32_t k = 0; k < LANES * trial->size; k++)
        trial->worst =
            isnan(b[k / LANES][k % LANES]) ? HUGE_VAL : fmax(trial->worst, fabs(b[k / LANES][k % LANES]));
    const BlockProgram *const programs[] = {&factors.factor, &factors.solve};
    for (int32_t k = 0; k < COUNT_OF(programs); k++)
        for (int32_t run = 0; run < programs[k]->runs.count; run++)
            trial->has_kind[programs[k]->runs.at[run].kind] = true;
}

int main(void) {
    Trial trial = {0};
    bool has_run = true;
    for (int32_t round = 0; round < 200; round++) {
        trial.size = 1 + (int32_t)(draw() * (round % 20 ? 20 : 300));
        trial.density = 4 * draw() / trial.size;
        trial.share_full = draw() * draw();
        trial.is_shifted = round % 3 == 0;
        has_run &= in_pool(solve_one, &trial) == 0;
    }
    for (int32_t kind = 0; kind < BLOCK_OP_KINDS; kind++)
        has_run &= trial.has_kind[kind];
    report(has_run, "the random matrices use each operation on blocks");
    report(trial.worst < 1e-12, "their solutions meet their equations");
    return 0;
}
