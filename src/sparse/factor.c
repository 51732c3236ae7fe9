/* Left-looking LU with threshold pivoting (Gilbert and Peierls, 1988). The searches are shortened by
 * symmetric pruning (Eisenstat and Liu, 1993). */
#include "sparse/sparse.h"

#include <math.h>

typedef struct {
    const Sparse *matrix;
    const Pivoting *pivoting;
    Pivots *pivots;
    Factors *factors;
    int32_t *visited, *stack, *resume, *reach;
    int32_t *pruned_end; /* By step: where the search of that column may stop, or -1. */
    double *terms;       /* By row: the sum of the sizes of what was added into work. */
} Elimination;

void cph_scale_rows(const Sparse *matrix, const double *column_scale, Factors *factors) {
    if (!factors->row_scale) {
        factors->row_scale = NEW(double, matrix->width);
        factors->inverse_pivot = NEW(double, matrix->lines);
    }
    double *const scale = factors->row_scale;
    CLEAR(scale, matrix->width);
    for (int32_t column = 0; column < matrix->lines; column++) {
        EACH_ENTRY(p, *matrix, column) {
            const double size = fabs(matrix->value[p]) * (column_scale ? column_scale[column] : 1);
            scale[matrix->index[p]] = MAX(size, scale[matrix->index[p]]);
        }
    }
    for (int32_t row = 0; row < matrix->width; row++)
        scale[row] = scale[row] > 1e-290 ? 1 / scale[row] : 1;
}

/* Depth-first search from one row through the finished columns. Rows go into reach, from `top` down. */
static int32_t search(const Elimination *e, int32_t root, int32_t now, int32_t top) {
    const Pivots *const pivots = e->pivots;
    int32_t depth = 0;
    e->stack[0] = root;
    while (depth >= 0) {
        const int32_t row = e->stack[depth];
        const int32_t step = pivots->step[row];
        if (e->visited[row] != now) {
            e->visited[row] = now;
            e->resume[depth] = step < 0 ? 0 : pivots->lower_start[step];
        }
        int32_t end = 0;
        if (step >= 0)
            end = e->pruned_end[step] >= 0 ? e->pruned_end[step] : pivots->lower_start[step + 1];
        int32_t p = e->resume[depth];
        while (p < end && e->visited[pivots->lower.at[p]] == now)
            p++;
        if (p < end) {
            e->resume[depth] = p + 1;
            e->stack[++depth] = pivots->lower.at[p];
        } else {
            e->reach[--top] = row;
            depth--;
        }
    }
    return top;
}

static void apply_finished_columns(const Elimination *e, int32_t top) {
    Pivots *const pivots = e->pivots;
    for (int32_t k = top; k < e->matrix->width; k++) {
        const int32_t row = e->reach[k];
        const int32_t step = pivots->step[row];
        if (step < 0)
            continue;
        const double above =
            fabs(pivots->work[row]) <= e->pivoting->cancellation * e->terms[row] ? 0 : pivots->work[row];
        PUSH(pivots->upper, step);
        PUSH(e->factors->upper, above);
        for (int32_t p = pivots->lower_start[step]; p < pivots->lower_start[step + 1]; p++) {
            const double term = e->factors->lower.at[p] * above;
            pivots->work[pivots->lower.at[p]] -= term;
            e->terms[pivots->lower.at[p]] += fabs(term);
        }
    }
}

static int32_t choose_pivot(const Elimination *e, int32_t column, int32_t top) {
    double *const work = e->pivots->work;
    int32_t best = -1;
    double largest = 0;
    for (int32_t k = top; k < e->matrix->width; k++) {
        const int32_t row = e->reach[k];
        if (e->pivots->step[row] >= 0)
            continue;
        if (fabs(work[row]) <= e->pivoting->cancellation * e->terms[row])
            work[row] = 0;
        if (fabs(work[row]) > largest) {
            largest = fabs(work[row]);
            best = row;
        }
    }
    if (best < 0 || !isfinite(largest) || !isfinite(1 / largest))
        return -1;
    const int32_t preferred = e->pivoting->preferred ? e->pivoting->preferred[column] : column;
    const bool serves =
        e->pivots->step[preferred] < 0 && fabs(work[preferred]) > e->pivoting->threshold * largest;
    return serves ? preferred : best;
}

/* Where an earlier column holds the new pivot row, its other free rows are reached through this one. */
static void prune(const Elimination *e, int32_t now) {
    const Pivots *const pivots = e->pivots;
    int32_t *const rows = pivots->lower.at;
    double *const values = e->factors->lower.at;
    for (int32_t q = pivots->upper_start[now]; q < pivots->upper_start[now + 1]; q++) {
        const int32_t step = pivots->upper.at[q];
        const int32_t end = pivots->lower_start[step + 1];
        if (e->pruned_end[step] >= 0)
            continue;
        int32_t p = pivots->lower_start[step];
        while (p < end && rows[p] != pivots->row[now])
            p++;
        if (p == end)
            continue;
        int32_t kept = pivots->lower_start[step];
        for (p = kept; p < end; p++) {
            const int32_t row = rows[p];
            const double value = values[p];
            if (pivots->step[row] < 0)
                continue;
            rows[p] = rows[kept];
            values[p] = values[kept];
            rows[kept] = row;
            values[kept++] = value;
        }
        e->pruned_end[step] = kept;
    }
}

static bool eliminate_column(const Elimination *e, int32_t now, int32_t column) {
    Pivots *const pivots = e->pivots;
    int32_t top = e->matrix->width;
    EACH_ENTRY(p, *e->matrix, column) {
        const int32_t row = e->matrix->index[p];
        if (e->visited[row] != now)
            top = search(e, row, now, top);
        pivots->work[row] = e->matrix->value[p] * e->factors->row_scale[row];
        e->terms[row] = fabs(pivots->work[row]);
    }
    apply_finished_columns(e, top);
    const int32_t pivot = choose_pivot(e, column, top);
    if (pivot < 0)
        return false;
    const double inverse = e->factors->inverse_pivot[now] = 1 / pivots->work[pivot];
    pivots->column[now] = column;
    pivots->row[now] = pivot;
    pivots->step[pivot] = now;
    for (int32_t k = top; k < e->matrix->width; k++) {
        const int32_t row = e->reach[k];
        if (pivots->step[row] < 0) {
            PUSH(pivots->lower, row);
            PUSH(e->factors->lower, pivots->work[row] * inverse);
        }
        pivots->work[row] = e->terms[row] = 0;
    }
    pivots->lower_start[now + 1] = pivots->lower.count;
    pivots->upper_start[now + 1] = pivots->upper.count;
    prune(e, now);
    return true;
}

/* An order that is meant for pivots on the diagonal can fill the factors up if many are not. So it is for a
 * long line of inductors at rest. */
static bool is_overfilled(const Pivots *pivots, int32_t steps, int32_t strays, int64_t entries) {
    enum { LEAST_STEPS = 200, STEPS_FOR_STRAY = 8, MOST_FILL = 5 };
    return steps > LEAST_STEPS && strays > steps / STEPS_FOR_STRAY &&
           (int64_t)pivots->lower.count + pivots->upper.count > MOST_FILL * entries;
}

enum { OVERFILLED = -2 };

static int32_t factor_in_order(const Sparse *matrix, const Pivoting *pivoting, Pivots *pivots,
                               Factors *factors, bool may_stop) {
    const int32_t size = matrix->lines;
    const int32_t rows = matrix->width;
    cph_pivots_free(pivots);
    *pivots = (Pivots){.size = size,
                       .column = NEW(int32_t, size),
                       .row = NEW(int32_t, size),
                       .step = cph_filled(rows, -1),
                       .lower_start = NEW(int32_t, size + 1),
                       .upper_start = NEW(int32_t, size + 1),
                       .work = NEW(double, 2 * rows)};
    factors->lower.count = factors->upper.count = 0;
    cph_scale_rows(matrix, pivoting->column_scale, factors);
    int32_t *const scratch = cph_filled(4 * rows + size, -1);
    const ptrdiff_t stride = rows;
    const Elimination e = {matrix,
                           pivoting,
                           pivots,
                           factors,
                           scratch,
                           scratch + stride,
                           scratch + 2 * stride,
                           scratch + 3 * stride,
                           scratch + 4 * stride,
                           NEW(double, rows)};
    int32_t dependent = -1;
    int32_t strays = 0;
    int64_t entries = 0;
    for (int32_t now = 0; now < size && dependent == -1; now++) {
        const int32_t column = pivoting->order ? pivoting->order[now] : now;
        if (!eliminate_column(&e, now, column)) {
            dependent = column;
            pivots->size = now;
        } else if (may_stop && is_overfilled(pivots, now, strays, entries)) {
            dependent = OVERFILLED;
        }
        strays += pivots->row[now] != column;
        entries += matrix->start[column + 1] - matrix->start[column];
    }
    for (int32_t p = 0; p < pivots->lower.count; p++)
        pivots->lower.at[p] = pivots->step[pivots->lower.at[p]];
    FREE_ALL(scratch, e.terms);
    return dependent;
}

int32_t cph_factor(const Sparse *matrix, const Pivoting *pivoting, Pivots *pivots, Factors *factors) {
    int32_t dependent = factor_in_order(matrix, pivoting, pivots, factors, pivoting->order != NULL);
    if (dependent != OVERFILLED)
        return dependent;
    Pivoting safer = *pivoting;
    int32_t *const order = cph_order_columns(matrix);
    safer.order = order;
    dependent = factor_in_order(matrix, &safer, pivots, factors, false);
    cph_free(order);
    return dependent;
}

Indices cph_dependency(const Pivots *pivots, const Factors *factors) {
    Indices columns = {0};
    double *const weight = NEW(double, pivots->size);
    double *const terms = NEW(double, pivots->size);
    for (int32_t k = pivots->size; k >= 0; k--) {
        const bool is_last = k == pivots->size;
        if (!is_last && fabs(weight[k]) <= 1e-9 * terms[k])
            continue;
        if (!is_last)
            PUSH(columns, pivots->column[k]);
        for (int32_t p = pivots->upper_start[k];
             p < (is_last ? pivots->upper.count : pivots->upper_start[k + 1]); p++) {
            const double term = factors->upper.at[p] * (is_last ? 1 : weight[k] * factors->inverse_pivot[k]);
            weight[pivots->upper.at[p]] -= term;
            terms[pivots->upper.at[p]] += fabs(term);
        }
    }
    FREE_ALL(weight, terms);
    return columns;
}

void cph_pivots_free(Pivots *pivots) {
    FREE_ALL(pivots->column, pivots->row, pivots->step, pivots->lower.at, pivots->upper.at,
             pivots->lower_start, pivots->upper_start, pivots->work);
    *pivots = (Pivots){0};
}

void cph_factors_free(Factors *factors) {
    FREE_ALL(factors->lower.at, factors->upper.at, factors->inverse_pivot, factors->row_scale);
    *factors = (Factors){0};
}
