/* The stages of a large linear circuit. They split into one real and one complex system (Butcher, 1976),
 * which two threads can take. The factors of the steps that have been used are kept. */
#include "solver/method/radau.h"
#include "solver/vector/cores.h"

#include <math.h>

enum { MOST_CACHED = 16 };

static const double cache_bytes = 6e8;
static const double entries_for_two = 1e5; /* Of the factors: what pays for a second thread. */

/* The stages' W is from_modal * diag(real_root, complex_root) * to_modal. */
static const double complex_root[2] = {2.6810828736277521, 3.0504301992474106};
static const double from_modal[STAGES][STAGES] = {
    {0.091232394870892943, -0.14125529502095421, -0.030029194105147424},
    {0.24171793270710702, 0.20412935229379993, 0.38294211275726194},
    {0.96604818261509294, 1, 0}};
static const double to_modal[STAGES][STAGES] = {
    {4.3255798900631554, 0.33919925181580987, 0.54177053993587487},
    {-4.1787185915519047, -0.32768282076106239, 0.47662355450055045},
    {-0.50287263494578688, 2.5719269498556054, -0.59603920482822492}};

typedef struct {
    double h;
    int64_t last_use;
    int32_t generation;
    Factored real, complex;
} Cached;

typedef struct {
    StageSolver solver;
    System *system;
    Basis *basis;
    const LaneMatrix *w;
    Elimination elimination;
    Cached cache[MOST_CACHED], *current;
    int64_t uses;
    double *parts[2]; /* Of the complex matrix. */
    Flows m;          /* The entries of M that are not 0. */
    double *checkpoint;
    Soundness soundness[2];
} Modal;

static double entries_of(const Modal *modal) {
    const Pivots *const pivots = &modal->elimination.pivots;
    return modal->basis->supernodes ? (double)modal->basis->supernodes->value_count
                                    : (double)pivots->lower.count + pivots->upper.count;
}

static void in_two(Modal *modal, void (*work)(void *context, int32_t task, int32_t worker)) {
    if (modal->basis->supernodes && entries_of(modal) > entries_for_two) {
        cph_share(2, work, modal);
    } else {
        work(modal, 0, 0);
        work(modal, 1, 0);
    }
}

static void factor_part(void *context, int32_t is_complex, int32_t worker) {
    Modal *const modal = context;
    (void)worker;
    modal->soundness[is_complex] = modal->system->equations.loops->factor_panels(
        modal->basis->supernodes, is_complex ? modal->parts[0] : modal->basis->matrix.value,
        is_complex ? modal->parts[1] : NULL,
        is_complex ? &modal->current->complex.panels : &modal->current->real.panels);
}

static Soundness factor_both(Modal *modal, Cached *slot) {
    Basis *const basis = modal->basis;
    if (basis->supernodes) {
        if (!slot->real.panels.values) {
            slot->real.panels = cph_panels(basis->supernodes, false);
            slot->complex.panels = cph_panels(basis->supernodes, true);
        }
        in_two(modal, factor_part);
        const Soundness soundness = MAX(modal->soundness[0], modal->soundness[1]);
        if (soundness == FACTORS_SOUND ? cph_is_passive(basis, &slot->real.panels)
                                       : soundness == FACTORS_CANCELLED && basis->kind == BASIS_NODES)
            return soundness;
        basis->supernodes = NULL;
    }
    const Sparse real = {basis->size, basis->size, basis->matrix.start, basis->matrix.index, modal->parts[0]};
    if (cph_factor_by_lu(modal->system, basis, &modal->elimination, &slot->real.lu) &&
        cph_refactor_complex(&real, modal->parts[1], &modal->elimination.pivots, &slot->real.lu,
                             &slot->complex.lu))
        return FACTORS_SOUND;
    return basis->kind == BASIS_NODES ? FACTORS_CANCELLED : FACTORS_SINGULAR;
}

static Soundness factor(StageSolver *solver, double h, bool anew) {
    Modal *const modal = (Modal *)solver;
    const Basis *const basis = modal->basis;
    const int32_t slots =
        (int32_t)smaller(MOST_CACHED, 2 + cache_bytes / (3 * sizeof(double) * (entries_of(modal) + 1)));
    Cached *chosen = modal->cache;
    (void)anew;
    for (Cached *slot = modal->cache; slot < modal->cache + slots; slot++) {
        const bool is_valid =
            basis->supernodes || (slot->generation && slot->generation == modal->elimination.generation);
        if (is_valid && fabs(slot->h - h) <= same_step * h) {
            slot->last_use = ++modal->uses;
            modal->current = slot;
            return FACTORS_SOUND;
        }
        chosen = slot->last_use < chosen->last_use ? slot : chosen;
    }
    cph_fill_matrix(basis, real_root / h, basis->matrix.value);
    cph_fill_matrix(basis, complex_root[0] / h, modal->parts[0]);
    for (int32_t p = 0; p < basis->matrix.start[basis->size]; p++)
        modal->parts[1][p] = complex_root[1] / h * basis->m[p];
    modal->system->factorisations++;
    const Soundness soundness = factor_both(modal, modal->current = chosen);
    chosen->h = soundness == FACTORS_SOUND ? h : 0;
    chosen->last_use = ++modal->uses;
    chosen->generation = modal->elimination.generation;
    solver->is_dear = entries_of(modal) > 4.0 * basis->size;
    return soundness;
}

static void solve_real(const Modal *modal, double *vector) {
    if (modal->basis->supernodes)
        modal->system->equations.loops->solve_panels(modal->basis->supernodes, &modal->current->real.panels,
                                                     vector, NULL);
    else
        cph_solve(&modal->elimination.pivots, &modal->current->real.lu, vector);
}

static void solve_part(void *context, int32_t is_complex, int32_t worker) {
    const Modal *const modal = context;
    const Basis *const basis = modal->basis;
    double *const real = basis->scalars + basis->size;
    (void)worker;
    if (!is_complex)
        solve_real(modal, basis->scalars);
    else if (basis->supernodes)
        modal->system->equations.loops->solve_panels(basis->supernodes, &modal->current->complex.panels, real,
                                                     real + basis->size);
    else
        cph_solve_complex(&modal->elimination.pivots, &modal->current->complex.lu, real, real + basis->size);
}

static inline double dot(const double a[STAGES], const double b[STAGES]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void solve(StageSolver *solver) {
    Modal *const modal = (Modal *)solver;
    const Basis *const basis = modal->basis;
    const ptrdiff_t size = basis->size;
    double *const modes = basis->scalars;
    for (ptrdiff_t k = 0; k < size; k++) {
        const double stages[] = {basis->vector[k][0], basis->vector[k][1], basis->vector[k][2]};
        modes[k] = dot(to_modal[0], stages);
        modes[size + k] = dot(to_modal[1], stages);
        modes[2 * size + k] = dot(to_modal[2], stages);
    }
    in_two(modal, solve_part);
    const double to_checkpoint[] = {modal->w->column[0][CHECK], modal->w->column[1][CHECK],
                                    modal->w->column[2][CHECK]};
    for (ptrdiff_t k = 0; k < size; k++) {
        const double own[] = {modes[k], modes[size + k], modes[2 * size + k]};
        const double stages[] = {dot(from_modal[0], own), dot(from_modal[1], own), dot(from_modal[2], own)};
        basis->vector[k][0] = stages[0];
        basis->vector[k][1] = stages[1];
        basis->vector[k][2] = stages[2];
        modal->checkpoint[k] = dot(to_checkpoint, stages);
        modes[k] = basis->vector[k][CHECK];
    }
    for (int32_t k = 0; k < modal->m.count; k++)
        modes[modal->m.at[k].to] -= modal->m.at[k].factor * modal->checkpoint[modal->m.at[k].from];
    solve_real(modal, modes);
    for (ptrdiff_t k = 0; k < size; k++)
        basis->vector[k][CHECK] = modes[k];
}

/* The real system alone has the same limit for a slow mode, once it is scaled. */
static void filter(StageSolver *solver) {
    const Modal *const modal = (const Modal *)solver;
    const Basis *const basis = modal->basis;
    for (int32_t k = 0; k < basis->size; k++)
        basis->scalars[k] = real_root * basis->vector[k][END];
    solve_real(modal, basis->scalars);
    for (int32_t k = 0; k < basis->size; k++)
        basis->vector[k] = SPREAD(basis->scalars[k]);
}

StageSolver *cph_modal_solver(System *system, Basis *basis, const LaneMatrix *w) {
    Modal *const modal = NEW(Modal, 1);
    const int32_t entries = basis->matrix.start[basis->size];
    *modal = (Modal){.solver = {factor, solve, filter, false},
                     .system = system,
                     .basis = basis,
                     .w = w,
                     .parts = {NEW(double, entries), NEW(double, entries)},
                     .checkpoint = NEW(double, basis->size)};
    for (int32_t column = 0; column < basis->size; column++)
        EACH_ENTRY(p, basis->matrix, column)
            if (basis->m[p] != 0)
                PUSH(modal->m, (Flow){basis->matrix.index[p], column, basis->m[p]});
    return &modal->solver;
}
