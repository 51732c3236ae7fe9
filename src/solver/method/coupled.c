/* Newton's method in full for a step: each stage has its own Jacobian, so a junction may turn on within it.
 */
#include "solver/method/radau.h"
#include "solver/vector/plan.h"

typedef struct {
    StageSolver solver;
    System *system;
    Basis *basis;
    const LaneMatrix *w;
    Elimination elimination;
    Factors scalar;
    BlockFactors factors;
    double h; /* Of the factors, if they are of a constant matrix; else 0. */
} Coupled;

/* The pivots are those of the last stage's own matrix. */
static bool choose_pivots(Coupled *coupled, double h) {
    const int32_t generation = coupled->elimination.generation;
    cph_linearise(coupled->basis, END);
    cph_fill_matrix(coupled->basis, real_root / h, coupled->basis->matrix.value);
    if (!cph_factor_by_lu(coupled->system, coupled->basis, &coupled->elimination, &coupled->scalar))
        return false;
    if (coupled->elimination.generation != generation)
        cph_plan_blocks(&coupled->factors, &coupled->basis->matrix, coupled->basis->has_rate,
                        &coupled->elimination.pivots);
    return true;
}

static Soundness factor(StageSolver *solver, double h, bool anew) {
    Coupled *const coupled = (Coupled *)solver;
    const Basis *const basis = coupled->basis;
    if (h == coupled->h && !anew)
        return FACTORS_SOUND;
    coupled->h = 0;
    anew |= !coupled->elimination.generation || coupled->elimination.pivots.size != basis->size;
    if (anew && !choose_pivots(coupled, h))
        return basis->kind == BASIS_NODES ? FACTORS_CANCELLED : FACTORS_SINGULAR;
    coupled->system->factorisations++;
    Soundness soundness = coupled->system->equations.loops->factor_blocks(
        &coupled->factors, &(BlockMatrix){basis->fixed_g, basis->fixed_m, basis->varying, coupled->w});
    if (soundness != FACTORS_SOUND && !anew)
        return factor(solver, h, true);
    if (soundness == FACTORS_CANCELLED && basis->kind != BASIS_NODES) /* There is no better basis. */
        soundness = FACTORS_SOUND;
    coupled->h = soundness == FACTORS_SOUND && !basis->varying ? h : 0;
    return soundness;
}

static void solve(StageSolver *solver) {
    const Coupled *const coupled = (const Coupled *)solver;
    coupled->system->equations.loops->solve_blocks(&coupled->factors, coupled->basis->vector);
}

StageSolver *cph_coupled_solver(System *system, Basis *basis, const LaneMatrix *w) {
    Coupled *const coupled = NEW(Coupled, 1);
    *coupled = (Coupled){.solver = {factor, solve, solve, false}, .system = system, .basis = basis, .w = w};
    return &coupled->solver;
}
