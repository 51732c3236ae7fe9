/* Sparse matrices and their LU factors, for the compiler's rank checks and for libcph.a. */
#ifndef SPARSE_SPARSE_H
#define SPARSE_SPARSE_H

#include "base/pool.h"

/* Line k, a row or a column as its user says, holds index[start[k]] to index[start[k + 1] - 1]. */
typedef struct {
    int32_t lines, width;
    int32_t *start, *index;
    double *value;
} Sparse;

#define EACH_ENTRY(p, matrix, line)                                                                          \
    for (int32_t p = (matrix).start[line]; p < (matrix).start[(line) + 1]; p++)

/* Builds a matrix line by line, and adds up entries at the same index. */
typedef struct {
    Indices start, index;
    Numbers value;
    int32_t *where, width;
} SparseBuilder;

SparseBuilder cph_builder(int32_t width);
int32_t cph_builder_add(SparseBuilder *builder, int32_t index, double value); /* Returns the position. */
void cph_builder_end_line(SparseBuilder *builder);
Sparse cph_builder_finish(SparseBuilder *builder);

typedef struct {
    int32_t line, index;
    double value;
} Triplet;

typedef VECTOR(Triplet) Triplets;

Sparse cph_assemble(Triplets *entries, int32_t lines, int32_t width); /* It frees the entries. */

/* Where `moved` is given, it receives the new position of each entry. */
Sparse cph_transpose(const Sparse *matrix, int32_t *moved);
void cph_sparse_free(Sparse *matrix);
double cph_largest(const double *values, int32_t count); /* In size. It passes over a NaN. */

/* A fill-reducing order of a square matrix. Lines marked in `early`, if given, go first where they can. */
int32_t *cph_order(const Sparse *matrix, const bool *early);

/* An order of the columns whose fill stays low whichever rows are the pivots. */
int32_t *cph_order_columns(const Sparse *matrix);

/* With the same fill, puts side by side the steps that are independent, so that a processor can overlap them.
 */
void cph_order_by_level(const Sparse *matrix, int32_t *order);

/* The pivots and the pattern of the factors of a matrix that is stored by columns. */
typedef struct {
    int32_t size;
    int32_t *column;      /* Step k eliminates this column, */
    int32_t *row, *step;  /* with this row. step is the inverse of row. */
    Indices lower, upper; /* Step numbers, by column. */
    int32_t *lower_start, *upper_start;
    double *work;
} Pivots;

/* Real factors, or complex ones with the parts interleaved. */
typedef struct {
    Numbers lower, upper;
    double *inverse_pivot, *row_scale;
} Factors;

/* What to pivot on. A column takes its preferred row unless another is 1/threshold times larger. */
typedef struct {
    const int32_t *order;       /* Null for the order given. One that fills too much is replaced. */
    const int32_t *preferred;   /* Null for the diagonal. */
    const double *column_scale; /* The usual size of each unknown; null for 1. */
    double threshold;
    double cancellation; /* An entry below this share of the terms that made it counts as zero. */
} Pivoting;

/* Returns -1, or the first column that depends on those before it. The matrix may have extra rows. */
int32_t cph_factor(const Sparse *matrix, const Pivoting *pivoting, Pivots *pivots, Factors *factors);
/* After that failure: the columns that it depends on. */
Indices cph_dependency(const Pivots *pivots, const Factors *factors);
/* New values on the same pivots. False if a pivot has become too small. */
bool cph_refactor(const Sparse *matrix, const Pivoting *pivoting, const Pivots *pivots, Factors *factors);
/* The same for a complex matrix, on the pivots and row scales of a real one of like size. */
bool cph_refactor_complex(const Sparse *real, const double *imaginary, const Pivots *pivots,
                          const Factors *like, Factors *factors);
void cph_reserve_complex(const Pivots *pivots, Factors *factors); /* Then that allocates nothing. */
void cph_solve(const Pivots *pivots, const Factors *factors, double *vector);
/* The same, but where a long cascade of gains would overflow, the values stay huge and keep their signs. */
void cph_solve_saturating(const Pivots *pivots, const Factors *factors, double *vector);
void cph_solve_complex(const Pivots *pivots, const Factors *factors, double *real, double *imaginary);
void cph_pivots_free(Pivots *pivots);
void cph_factors_free(Factors *factors);

/* The pattern of L for a symmetric matrix. Columns with the same rows form a supernode, which is stored as a
 * dense panel. A loop may read PANEL_SLACK numbers past the end of a panel. */
enum { WIDEST_PANEL = 48, PANEL_SLACK = 16 };

typedef struct {
    int32_t node, first_row, end_row; /* These rows of that earlier panel are columns of this one. */
} PanelUpdate;

typedef struct {
    int32_t size, count, entries, tallest;
    int32_t *order;                                   /* The line that each step eliminates. */
    int32_t *first_column, *row_start, *update_start; /* By supernode. */
    int32_t *rows;                                    /* Step numbers: its own columns, and those below. */
    PanelUpdate *updates;
    int64_t *value_start, value_count;
    int64_t *place; /* By entry of the matrix: where its value goes; -1 above the diagonal. */
} Supernodes;

typedef struct {
    bool is_complex;
    double *values, *inverses, *work, *solution;
    int32_t *position;
} Panels;

/* The matrix's pattern must be symmetric. */
Supernodes cph_supernodes(const Sparse *matrix, const int32_t *order);
Panels cph_panels(const Supernodes *shape, bool is_complex);
/* -1 if the matrix is symmetric with these values; else a line where that fails. */
int32_t cph_asymmetric_at(const Sparse *pattern, const double *values);

/* -1 if the matrix is symmetric and positive definite; else a line where that fails. */
int32_t cph_indefinite_at(const Sparse *matrix);

/* For the two files that factor. */
void cph_scale_rows(const Sparse *matrix, const double *column_scale, Factors *factors);

#endif
