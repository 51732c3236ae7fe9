/* The pattern of Newton's matrix in a basis, and what each slope adds to it. */
#include "solver/method/basis.h"

#include <math.h>

typedef struct {
    const System *system;
    const Change *change;
    Basis *basis;
    SparseBuilder entries; /* By rows. Its values are the constant part of G, */
    Numbers fixed_m;       /* and these that of M. */
    Numbers sizes;         /* The largest term of each entry of G; infinite where the entry must stay. */
    Products rows, by_rates, stamps;
} Stamper;

typedef enum { INTO_G, INTO_M_BY_COLUMN, INTO_M_BY_ROW } Target;

static int32_t entry_at(Stamper *stamper, int32_t column, double size) {
    const int32_t entry = cph_builder_add(&stamper->entries, column, 0);
    if (entry == stamper->fixed_m.count) {
        PUSH(stamper->fixed_m, 0);
        PUSH(stamper->sizes, 0);
    }
    stamper->sizes.at[entry] = larger(stamper->sizes.at[entry], size);
    return entry;
}

/* The row in hand gains factor * frame[slot] * frame[other] times an input's update. */
static void stamp(Stamper *stamper, Target target, int32_t input, double factor, int32_t slot,
                  int32_t other) {
    const Sparse *const spread = &stamper->change->spread;
    const int32_t one = stamper->system->equations.one;
    EACH_ENTRY(p, *spread, input) {
        const double value = factor * spread->value[p];
        const bool is_fixed_g = target == INTO_G && slot == one && other == one;
        const int32_t entry = entry_at(stamper, spread->index[p], is_fixed_g ? fabs(value) : HUGE_VAL);
        if (slot == one && other == one)
            (target == INTO_G ? stamper->entries.value.at : stamper->fixed_m.at)[entry] += value;
        else
            PUSH(stamper->stamps, (Product){3 * entry + (int32_t)target, slot == one ? other : slot,
                                            slot == one ? one : other, value});
    }
}

static void stamp_term(Stamper *stamper, int32_t row, int32_t slot, double factor) {
    const System *const system = stamper->system;
    const Equations *const equations = &system->equations;
    EACH_ENTRY(p, equations->slopes, slot) {
        const int32_t input = equations->slopes.index[p];
        const int32_t slope = equations->slope_slot[p];
        stamp(stamper, INTO_G, input, factor, slope, equations->one);
        if (!system->has_charges || input < system->size)
            continue;
        PUSH(stamper->by_rates, (Product){row, input - system->size, slope, factor});
        EACH_ENTRY(q, equations->sums, input)
            EACH_ENTRY(r, equations->slopes, equations->sums.index[q])
                stamp(stamper, slope == equations->one ? INTO_M_BY_COLUMN : INTO_M_BY_ROW,
                      equations->slopes.index[r], factor * equations->sums.value[q], slope,
                      equations->slope_slot[r]);
    }
}

/* The terms that pass through a node cancel exactly, before they are multiplied out. */
static void stamp_row(Stamper *stamper, int32_t row, SparseBuilder *terms) {
    const Sparse *const combine = &stamper->change->combine;
    const Sparse *const sums = &stamper->system->equations.sums;
    entry_at(stamper, row, HUGE_VAL);
    EACH_ENTRY(p, *combine, row) {
        const int32_t own = combine->index[p];
        EACH_ENTRY(q, *sums, own)
            cph_builder_add(terms, sums->index[q], combine->value[p] * sums->value[q]);
        if (stamper->system->place[own] != own)
            continue;
        EACH_ENTRY(q, stamper->change->spread, own)
            PUSH(stamper->basis->shunts, (Flow){entry_at(stamper, stamper->change->spread.index[q], HUGE_VAL),
                                                own, combine->value[p] * stamper->change->spread.value[q]});
    }
    for (int32_t p = 0; p < terms->index.count; p++) {
        terms->where[terms->index.at[p]] = -1;
        if (terms->value.at[p] == 0)
            continue;
        PUSH(stamper->rows,
             (Product){row, terms->index.at[p], stamper->system->equations.one, terms->value.at[p]});
        stamp_term(stamper, row, terms->index.at[p], terms->value.at[p]);
    }
    terms->index.count = terms->value.count = 0;
    cph_builder_end_line(&stamper->entries);
}

/* Along an inductor's loop, every potential but two cancels. Returns where each entry went, or -1. */
static int32_t *drop_cancelled(Sparse *rows, const double *sizes) {
    int32_t *const moved = NEW(int32_t, rows->start[rows->lines]);
    for (int32_t row = 0, p = 0, kept = 0; row < rows->lines; rows->start[++row] = kept) {
        for (; p < rows->start[row + 1]; p++) {
            moved[p] = sizes[p] == HUGE_VAL || fabs(rows->value[p]) > cph_leftover * sizes[p] ? kept++ : -1;
            if (moved[p] >= 0) {
                rows->index[moved[p]] = rows->index[p];
                rows->value[moved[p]] = rows->value[p];
            }
        }
    }
    return moved;
}

void cph_stamp_basis(const System *system, const Change *change, Basis *basis) {
    const int32_t one = system->equations.one;
    Stamper stamper = {
        .system = system, .change = change, .basis = basis, .entries = cph_builder(basis->size)};
    SparseBuilder terms = cph_builder(system->equations.frame_size);
    for (int32_t row = 0; row < basis->size; row++)
        stamp_row(&stamper, row, &terms);
    Sparse by_rows = cph_builder_finish(&stamper.entries);
    int32_t *const moved = drop_cancelled(&by_rows, stamper.sizes.at);
    const int32_t count = by_rows.start[basis->size];
    int32_t *const turned = NEW(int32_t, count);
    basis->matrix = cph_transpose(&by_rows, turned);
    basis->g = basis->fixed_g = DUPLICATE(double, basis->matrix.value, count);
    basis->m = basis->fixed_m = NEW(double, count);
    for (int32_t p = 0; p < stamper.fixed_m.count; p++)
        if (moved[p] >= 0)
            basis->fixed_m[moved[p] = turned[moved[p]]] = stamper.fixed_m.at[p];
    basis->has_rate = NEW(bool, count);
    for (int32_t p = 0; p < count; p++)
        basis->has_rate[p] = basis->fixed_m[p] != 0;
    for (int32_t k = 0; k < stamper.stamps.count; k++) {
        int32_t *const to = &stamper.stamps.at[k].to;
        *to = 3 * moved[*to / 3] + *to % 3;
        basis->has_rate[*to / 3] |= *to % 3 != INTO_G;
    }
    for (int32_t k = 0; k < basis->shunts.count; k++)
        basis->shunts.at[k].to = moved[basis->shunts.at[k].to];
    if (stamper.stamps.count) {
        basis->varying = cph_quads(3 * (size_t)count);
        basis->g = NEW(double, count);
        basis->m = NEW(double, count);
        basis->stamps = cph_sums(&stamper.stamps, one, 3 * count, false);
    }
    basis->rows = cph_sums(&stamper.rows, one, basis->size, true);
    basis->by_rates = cph_sums(&stamper.by_rates, one, basis->size, true);
    Sparse unused = cph_builder_finish(&terms);
    cph_sparse_free(&unused);
    cph_sparse_free(&by_rows);
    FREE_ALL(moved, turned, stamper.sizes.at, stamper.fixed_m.at);
}
