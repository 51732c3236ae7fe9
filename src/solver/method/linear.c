/* Newton's matrix for one point: its values, its factors and its solutions. */
#include "solver/method/basis.h"

enum { LEAST_FOR_SYMMETRY = 400 };

/* At rest an inductor's own entry is 0. This share of the least resistance stands there, in the matrix alone,
 * so that no pivot need be sought; the iteration takes it out again. */
static const double stand_in = 1e-7;

void cph_stamp(System *system, const Basis *basis) {
    const Equations *const equations = &system->equations;
    system->jacobians += basis->varying || !system->jacobians;
    if (!basis->varying)
        return;
    equations->loops->sum(&basis->stamps, equations->frame, equations->frame, basis->varying);
}

void cph_linearise(const Basis *basis, int32_t lane) {
    for (ptrdiff_t p = 0; basis->varying && p < basis->matrix.start[basis->size]; p++) {
        basis->g[p] = basis->fixed_g[p] + basis->varying[3 * p][lane];
        basis->m[p] = basis->fixed_m[p] + basis->varying[3 * p + 1][lane] + basis->varying[3 * p + 2][lane];
    }
}

bool cph_is_symmetric(const System *system, const Basis *basis) {
    if (!system->equations.is_linear || basis->varying || basis->size < LEAST_FOR_SYMMETRY ||
        basis->kind == BASIS_EDGES)
        return false;
    Sparse mirror = cph_transpose(
        &(Sparse){basis->size, basis->size, basis->matrix.start, basis->matrix.index, NULL}, NULL);
    const int32_t count = basis->matrix.start[basis->size];
    const bool has_pattern =
        !memcmp(mirror.index, basis->matrix.index, (size_t)count * sizeof *mirror.index) &&
        !memcmp(mirror.start, basis->matrix.start, (size_t)basis->size * sizeof *mirror.start);
    cph_sparse_free(&mirror);
    return has_pattern && cph_asymmetric_at(&basis->matrix, basis->g) < 0 &&
           cph_asymmetric_at(&basis->matrix, basis->m) < 0;
}

void cph_fill_matrix(const Basis *basis, double s, double *values) {
    for (int32_t p = 0; p < basis->matrix.start[basis->size]; p++)
        values[p] = basis->g[p] + s * basis->m[p];
}

bool cph_factor_by_lu(System *system, Basis *basis, Elimination *elimination, Factors *factors) {
    if (elimination->pivots.size == basis->size && elimination->generation &&
        cph_refactor(&basis->matrix, &basis->pivoting, &elimination->pivots, factors))
        return true;
    elimination->generation++;
    const int32_t dependent = cph_factor(&basis->matrix, &basis->pivoting, &elimination->pivots, factors);
    if (dependent >= 0)
        system->culprit = basis->unknowns.at[dependent];
    return dependent < 0;
}

static void fill_empty_diagonal(const Basis *basis) {
    const double largest = cph_largest(basis->g, basis->matrix.start[basis->size]);
    for (int32_t k = 0; k < basis->size; k++)
        EACH_ENTRY(p, basis->matrix, k)
            if (basis->matrix.index[p] == k && basis->is_link[k] && basis->matrix.value[p] == 0)
                basis->matrix.value[p] = stand_in / largest;
}

/* A passive network's pivots are negative for a cutset, and positive for a loop. Any other needs pivoting. */
bool cph_is_passive(const Basis *basis, const Panels *panels) {
    for (ptrdiff_t k = 0; k < basis->size; k++)
        if ((panels->inverses[2 * k] > 0) != basis->is_link[basis->supernodes->order[k]])
            return false;
    return true;
}

bool cph_factor_system(System *system, Basis *basis, double s, const double *shunts, Elimination *elimination,
                       Factored *factored) {
    double *const value = basis->matrix.value;
    system->factorisations++;
    cph_fill_matrix(basis, s, value);
    for (int32_t k = 0; shunts && k < basis->shunts.count; k++)
        value[basis->shunts.at[k].to] += basis->shunts.at[k].factor * shunts[basis->shunts.at[k].from];
    if (!basis->supernodes)
        return cph_factor_by_lu(system, basis, elimination, &factored->lu);
    if (!factored->panels.values)
        factored->panels = cph_panels(basis->supernodes, false);
    fill_empty_diagonal(basis);
    const Soundness soundness =
        system->equations.loops->factor_panels(basis->supernodes, value, NULL, &factored->panels);
    if (soundness == FACTORS_CANCELLED ||
        (soundness == FACTORS_SOUND && cph_is_passive(basis, &factored->panels)))
        return soundness == FACTORS_SOUND;
    basis->supernodes = NULL;
    return cph_factor_system(system, basis, s, shunts, elimination, factored);
}

void cph_solve_factored(const System *system, const Basis *basis, const Elimination *elimination,
                        const Factored *factored, double *vector) {
    if (basis->supernodes)
        system->equations.loops->solve_panels(basis->supernodes, &factored->panels, vector, NULL);
    else
        cph_solve(&elimination->pivots, &factored->lu, vector);
}

void cph_spread(const System *system, const Basis *basis) {
    system->equations.loops->sum(&basis->spread, NULL, basis->vector, system->step);
}

void cph_times_m(const Basis *basis, const double *vector, double *out) {
    CLEAR(out, basis->size);
    for (int32_t column = 0; column < basis->size; column++)
        EACH_ENTRY(p, basis->matrix, column)
            out[basis->matrix.index[p]] += basis->m[p] * vector[column];
}
