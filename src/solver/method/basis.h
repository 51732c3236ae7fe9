/* The linear systems of Newton's method: their unknowns, their matrices and their factors. */
#ifndef SOLVER_METHOD_BASIS_H
#define SOLVER_METHOD_BASIS_H

#include "solver/method/system.h"

/* The factors of G + s M for one s, by whichever method serves. */
typedef struct {
    Factors lu;
    Panels panels;
} Factored;

typedef struct {
    Pivots pivots;
    int32_t generation; /* Counts the changes of pivots. */
} Elimination;

/* out[to] += factor * in[from] */
typedef struct {
    int32_t to, from;
    double factor;
} Flow;

typedef VECTOR(Flow) Flows;

/* Newton's matrix is R (dF/dx + s dF/dw dQ/dx) P = G + s M, where R combines rows and P spreads an update. */
typedef struct Basis {
    BasisKind kind;
    int32_t size;
    Sums loops;       /* They give the unknowns that are eliminated, within the frame. */
    Sums rows;        /* R F, from the frame. */
    Flows gather;     /* R */
    Sums spread;      /* P */
    Sums by_rates;    /* R dF/dw */
    Indices unknowns; /* By column: the unknown that it stands for. */
    Sparse matrix;    /* By columns; its values are work space. */
    double *fixed_g, *fixed_m, *g, *m;
    bool *has_rate; /* By entry: M may be other than 0 there. */
    Sums stamps;    /* From the frame to `varying`. */
    Quad *varying;  /* As BlockMatrix has it; null if nothing does. */
    Flows shunts;   /* From an unknown's own diagonal entry to the matrix. */
    Pivoting pivoting;
    const Supernodes *supernodes; /* Null unless the matrix is large, constant and symmetric. */
    bool *is_link;                /* By column, where it has those. */
    Elimination settling;
    Factored settled;
    Quad *vector;
    double *scalars; /* Three vectors of work space. */
} Basis;

/* basis.c */
Basis *cph_basis(System *system, BasisKind kind);
BasisKind cph_sparsest_basis(System *system);

static const double cph_leftover = 1e-14; /* Of terms that cancel. */

/* The two changes of basis, by rows. */
typedef struct {
    Sparse combine; /* R */
    Sparse spread;  /* P, by input. */
} Change;

void cph_stamp_basis(const System *system, const Change *change, Basis *basis); /* stamps.c */

/* linear.c */
void cph_stamp(System *system, const Basis *basis);   /* From the frame's slopes to `varying`. */
void cph_linearise(const Basis *basis, int32_t lane); /* From there to G and M. */
bool cph_is_symmetric(const System *system,
                      const Basis *basis); /* And constant, and large enough to gain by it. */
/* Shunts, if given, are added to the diagonal, by unknown. */
bool cph_factor_system(System *system, Basis *basis, double s, const double *shunts, Elimination *elimination,
                       Factored *factored);
bool cph_factor_by_lu(System *system, Basis *basis, Elimination *elimination, Factors *factors);
bool cph_is_passive(const Basis *basis, const Panels *panels);
void cph_fill_matrix(const Basis *basis, double s, double *values);
void cph_solve_factored(const System *system, const Basis *basis, const Elimination *elimination,
                        const Factored *factored, double *vector);
void cph_spread(const System *system, const Basis *basis); /* From `vector` to `step`. */
/* M times a vector of the basis. */
void cph_times_m(const Basis *basis, const double *vector, double *out);

#endif
