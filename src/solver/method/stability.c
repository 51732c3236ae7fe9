/* Looks for a real mode that grows, by inverse iteration at a ladder of shifts. A mode that goes as exp(r t)
 * is multiplied by s / (s - r) in each round. That passes 1 in size only if it grows, and r is near s. */
#include "solver/method/basis.h"
#include "solver/method/settle.h"

#include <math.h>

enum { LEAST_ROUNDS = 4, MOST_ROUNDS = 30 };

static const double slowest = 1e-4, fastest = 1e13, rung = 4; /* Some shift then gains 5/3 or more. */
static const double least_gain = 1.4;
static const double closeness = 1e-3; /* Of two rounds' vectors, for them to be a mode. */
/* The same for a negative store, whose mode may be far faster, and is often one of several that are nearly
 * alike. */
static const double fastest_negative = 1e19, negative_closeness = 0.1;
static const double least_part = 1e-3; /* Of a mode's energy, for a store to be its cause. */

void cph_linearise_at_rest(System *system, const Basis *basis, const double *x) {
    double *const z = NEW(double, system->size + system->rates);
    COPY(z, x, system->size);
    cph_load(&system->equations, 0, z, NONE_FROZEN);
    cph_run_kernels(&system->equations, EXPONENTS_NOTED, true, 0);
    cph_stamp(system, basis);
    cph_linearise(basis, 0);
    cph_free(z);
}

/* Returns the gain of a mode that grows, which is then in the basis's scalars; or 0. */
static double iterate(const System *system, const Basis *basis, double shift, double most_miss) {
    double *const mode = basis->scalars;
    double *const next = mode + basis->size;
    for (int32_t k = 0; k < basis->size; k++)
        mode[k] = sin(1 + 2.4 * k * (1 + 0.37 * k));
    for (int32_t round = 1; round <= MOST_ROUNDS; round++) {
        int32_t top = 0;
        double miss = 0;
        cph_times_m(basis, mode, next);
        cph_solve_factored(system, basis, &basis->settling, &basis->settled, next);
        for (int32_t k = 0; k < basis->size; k++)
            top = fabs(next[k]) > fabs(next[top]) ? k : top;
        const double size = shift * fabs(next[top]);
        const double gain = shift * next[top] / mode[top];
        if (!isnormal(size) || (round >= LEAST_ROUNDS && size < least_gain))
            return 0;
        for (int32_t k = 0; k < basis->size; k++) {
            miss = larger(miss, fabs(shift * next[k] - gain * mode[k]));
            mode[k] = shift * next[k] / size;
        }
        if (round >= LEAST_ROUNDS && miss <= most_miss * size)
            return gain;
    }
    return 0;
}

/* These two choose the unknown to blame for the mode in the system's step, or give -1. */
static int32_t farthest_state(const System *system) {
    int32_t farthest = -1;
    double most = 0;
    for (int32_t k = 0; k < system->size; k++) {
        const double size = system->is_state[k] ? fabs(system->step[k][0]) / system->recording->scale[k] : 0;
        farthest = size > most ? k : farthest;
        most = larger(most, size);
    }
    return farthest;
}

static double energy_in(const System *system, int32_t unknown) {
    const cph_model *const model = system->recording->model;
    const double charge = system->step[unknown][0];
    return is_charge_or_flux(cph_edge(model, cph_edge_of(model, unknown)).unknown)
               ? charge * charge / system->recording->scale[unknown]
               : 0;
}

static int32_t fullest_negative_store(const System *system) {
    int32_t fullest = -1;
    double most = 0;
    for (int32_t k = 0; k < system->size; k++)
        most += least_part * energy_in(system, k);
    for (int32_t k = 0; k < system->size; k++) {
        if (system->recording->is_negative[k] && energy_in(system, k) > most) {
            fullest = k;
            most = energy_in(system, k);
        }
    }
    return fullest;
}

typedef struct {
    double lowest, highest, closeness;
    int32_t (*blame)(const System *system);
} Ladder;

static bool climb(System *system, const double *x, Ladder ladder, double *rate) {
    if (!system->has_charges)
        return false;
    Basis *const basis =
        cph_basis(system, system->size > LARGE_SYSTEM ? cph_sparsest_basis(system) : BASIS_TWIGS);
    const int64_t counts[] = {system->factorisations, system->jacobians};
    int32_t culprit = -1;
    cph_linearise_at_rest(system, basis, x);
    /* A symmetric matrix that is definite at rest is so at every shift, and its factors say whether it is. */
    for (int32_t k = 0; culprit < 0 && basis->size && ladder.lowest * pow(rung, k) < ladder.highest &&
                        !(k > 0 && basis->supernodes && ladder.blame == farthest_state);
         k++) {
        const double shift = ladder.lowest * pow(rung, k);
        if (!cph_factor_system(system, basis, shift, NULL, &basis->settling, &basis->settled) ||
            basis->supernodes)
            continue;
        const double gain = iterate(system, basis, shift, ladder.closeness);
        if (gain == 0)
            continue;
        for (int32_t m = 0; m < basis->size; m++)
            basis->vector[m] = SPREAD(basis->scalars[m]);
        cph_spread(system, basis);
        culprit = ladder.blame(system);
        *rate = shift * (1 - 1 / gain);
    }
    system->factorisations = counts[0];
    system->jacobians = counts[1];
    system->culprit = culprit;
    return culprit >= 0;
}

bool cph_find_growth(System *system, const double *x, double *rate) {
    return climb(system, x, (Ladder){slowest, fastest, closeness, farthest_state}, rate);
}

bool cph_find_negative_growth(System *system, const double *x, double least_rate, double *rate) {
    /* A shift finds rates down to a third of itself. */
    return climb(system, x,
                 (Ladder){3 * least_rate, fastest_negative, negative_closeness, fullest_negative_store},
                 rate);
}
