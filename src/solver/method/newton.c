/* Newton's method at one instant, with SPICE's limiting of exponentials.
 *
 * Until there is a point at which every law has a value, those that have none are left out. */
#include "solver/method/newton.h"

#include "solver/method/modes.h"

#include <math.h>

enum { MOST_HALVINGS = 40, MOST_OMISSIONS = 20 };

static const double highest_start = 40; /* Of an exponent: a guess may be far too high. */
static const double stagnation = 0.1;   /* An update that shrinks less than this may be only rounding. */
static const double most_noise = 1e-2;  /* Of the largest value. */
static const double rough = 1e-3;       /* Volts or amperes: enough for a point on the way to the solution. */
static const double of_stride = 0.1;    /* Of its distance from the last such point, where that counts. */
static const double wild = 1e9;         /* Volts or amperes, in one update. */
static const double tame = 0.3;         /* What is taken of such an update, as a share of each value. */
static const double lag = 1e3;          /* Ohms, or siemens, for each siemens of the shunts. */
static const double past_corner = 1e-7; /* A step that is cut at a corner goes this share farther. */

/* Returns what the kernels say, or -1 if the residual is not finite. */
static int32_t evaluate(Newton *newton, Pass pass) {
    System *const system = newton->system;
    const Basis *const basis = newton->basis;
    Quad *const frame = system->equations.frame;
    pass.w = system->has_charges ? &newton->w : NULL;
    pass.base = newton->problem->charges;
    pass.counted_lanes = 1;
    for (int32_t k = 0; k < newton->length; k++)
        frame[1 + k] = SPREAD(newton->z[k]);
    const int32_t news = cph_evaluate_system(system, basis, &pass);
    for (int32_t k = 0; !pass.noise && k < newton->length; k++)
        newton->z[k] = frame[1 + k][0];
    for (int32_t k = 0; !pass.noise && k < system->rates; k++)
        newton->charges[k] = system->charges[k][0];
    for (int32_t k = 0; newton->shunt > 0 && k < basis->gather.count; k++) {
        const Flow flow = basis->gather.at[k];
        basis->vector[flow.to] +=
            flow.factor * newton->shunts[flow.from] * (newton->z[flow.from] - newton->kept[flow.from]);
    }
    for (int32_t k = 0; k < basis->size; k++) {
        if (newton->source_share < 1)
            basis->vector[k] -= (1 - newton->source_share) * newton->sources[k];
        if (!isfinite(basis->vector[k][0])) {
            system->culprit = basis->unknowns.at[k];
            return -1;
        }
    }
    return news;
}

/* Along a chain of gates the update grows with the product of their gains, and only its signs mean anything.
 */
static void solve_bounded(const Newton *newton) {
    const System *const system = newton->system;
    const Basis *const basis = newton->basis;
    cph_solve_saturating(&basis->settling.pivots, &basis->settled.lu, basis->scalars);
    /* The columns of this basis are in volts or amperes. */
    const double most = cph_largest(basis->scalars, basis->size);
    for (int32_t k = 0; most > wild && k < basis->size; k++) {
        const int32_t unknown = basis->unknowns.at[k];
        const double bound =
            tame * larger(1, fabs(newton->z[system->place[unknown]]) / system->recording->scale[unknown]);
        basis->scalars[k] = larger(-bound, smaller(basis->scalars[k], bound));
    }
}

/* Solves for the first lanes of the residual. */
static void solve(const Newton *newton, int32_t lanes) {
    const Basis *const basis = newton->basis;
    for (int32_t lane = 0; lane < lanes; lane++) {
        for (int32_t k = 0; k < basis->size; k++)
            basis->scalars[k] = basis->vector[k][lane];
        if (newton->is_bounded && !basis->supernodes)
            solve_bounded(newton);
        else
            cph_solve_factored(newton->system, basis, &basis->settling, &basis->settled, basis->scalars);
        for (int32_t k = 0; k < basis->size; k++)
            basis->vector[k][lane] = basis->scalars[k];
    }
    cph_spread(newton->system, basis);
}

static void move(const Newton *newton, double *z, double share) {
    for (int32_t k = 0; k < newton->system->size; k++)
        z[newton->system->place[k]] -= share * newton->step[k];
}

/* The share of the step that just passes the first change of side, where conditions are taken as linear. */
static double share_to_corner(const Newton *newton, const Program *conditions) {
    const int32_t count = conditions->sums.lines;
    double *const before = NEW(double, 2 * count + conditions->frame_size);
    double *const after = before + count;
    double share = 1;
    COPY(newton->moved, newton->z, newton->length);
    move(newton, newton->moved, 1);
    cph_evaluate(conditions, after + count, newton->problem->t, newton->z, newton->how, before);
    cph_evaluate(conditions, after + count, newton->problem->t, newton->moved, newton->how, after);
    for (int32_t k = 0; k < count; k++)
        if (before[k] != 0 && (before[k] > 0) != (after[k] > 0))
            share = smaller(share, before[k] / (before[k] - after[k]) * (1 + past_corner) + 1e-13);
    cph_free(before);
    return share;
}

/* In volts or amperes. `place` says where each unknown is, and may be null. */
static double longest(const System *system, const double *values, const int32_t *place) {
    double most = 0;
    for (int32_t k = 0; k < system->size; k++) {
        const double size = fabs(values[place ? place[k] : k]) / system->recording->scale[k];
        most = isnan(size) ? HUGE_VAL : larger(most, size);
    }
    return most;
}

/* The update is worked out again with every sum disturbed by rounding. What differs is noise. Far from any
 * solution all of it may be, so there is a bound; but an impulse is huge by design. */
static void measure_noise(Newton *newton) {
    const System *const system = newton->system;
    const bool is_finite = evaluate(newton, (Pass){.limiting = EXPONENTS_WATCHED, .noise = 1}) >= 0;
    const double size = larger(longest(system, newton->z, system->place), 1);
    const double most = most_noise * (newton->problem->s > 0 ? size : smaller(size, wild));
    solve(newton, LANES);
    for (int32_t k = 0; k < system->size; k++) {
        const Quad own = system->equations.frame[1 + system->place[k]] - newton->z[system->place[k]];
        const Quad shift = own - (system->step[k] - newton->step[k]);
        newton->noise[k] = is_finite ? smaller(cph_largest_lane(&own) + cph_largest_lane(&shift),
                                               most * system->recording->scale[k])
                                     : 0;
    }
}

/* The update over what the tolerance allows it. */
static double update_size(const Newton *newton, double share, bool with_noise) {
    System *const system = newton->system;
    const Tolerance tolerance = newton->problem->tolerance;
    double worst = 0;
    for (int32_t k = 0; k < system->size; k++) {
        const double value = fabs(newton->z[system->place[k]]);
        const double allowed = tolerance.absolute * system->recording->scale[k] + tolerance.relative * value;
        const double size = fabs(newton->step[k]) /
                            (share * allowed + (with_noise ? 4 * newton->noise[k] + 4e-15 * value : 0));
        if (!(size <= worst)) {
            worst = isnan(size) ? HUGE_VAL : size;
            system->culprit = k;
        }
    }
    return worst;
}

/* Just past a fold the strides are tiny. One that is not solved for may go backwards, and so never get away.
 */
static double roughness(const Newton *newton) {
    if (!newton->is_careful)
        return rough;
    for (int32_t k = 0; k < newton->length; k++)
        newton->moved[k] = newton->z[k] - newton->kept[k];
    return smaller(rough, of_stride * longest(newton->system, newton->moved, newton->system->place));
}

/* Whether the residual at rest is large, before it is solved for. */
static bool is_unbalanced_now(const Newton *newton) {
    const Basis *const basis = newton->basis;
    if (newton->system->rates || newton->system->equations.is_linear)
        return false;
    for (int32_t k = 0; k < basis->size; k++)
        if (fabs(basis->vector[k][0]) > rough)
            return true;
    return false;
}

/* A small step that turns a corner proves nothing: past a fold there may be no solution nearby. Nor does one
 * that answers a large residual, until the steps shrink: a law may be very steep for a tiny way. */
static bool has_converged(Newton *newton, bool is_unbalanced, double *last_size) {
    const Program *const conditions = &newton->system->conditions;
    const double size = update_size(newton, 1, false);
    if (newton->shunt > 0 && !conditions->sums.lines &&
        longest(newton->system, newton->step, NULL) < roughness(newton))
        return true;
    const bool stagnates = size > 1 && size > stagnation * *last_size;
    const bool may_grow = is_unbalanced && size > 0 && (*last_size == HUGE_VAL || size > *last_size);
    *last_size = size;
    if (may_grow && size <= 1)
        return false;
    if (stagnates)
        measure_noise(newton);
    if (size > 1 && !(stagnates && update_size(newton, 1, true) <= 1))
        return false;
    if (!conditions->sums.lines || share_to_corner(newton, conditions) == 1)
        return true;
    if (!stagnates)
        measure_noise(newton);
    return update_size(newton, past_corner, true) <= 1;
}

/* The last update goes into the rates by the Jacobian, since it may be too small for the charges to show. */
static void finish(const Newton *newton) {
    const System *const system = newton->system;
    move(newton, newton->z, 1);
    if (!system->has_charges)
        return;
    for (int32_t k = 0; k < system->size; k++)
        system->step[k] = SPREAD(newton->step[k]);
    cph_charge_change(system);
    for (int32_t k = 0; k < system->rates; k++) {
        newton->charges[k] -= system->change[k][0];
        newton->z[system->size + k] -= newton->problem->s * system->change[k][0];
    }
}

static void set_shunts(const Newton *newton) {
    const System *const system = newton->system;
    const cph_model *const model = system->recording->model;
    for (int32_t k = 0; k < system->size; k++) {
        double own = system->recording->shunt[k];
        if (newton->lags && k < model->unknowns) {
            const EdgeFacts edge = cph_edge(model, cph_edge_of(model, k));
            own += !is_given_by_own_row(edge) ? 0 : edge.is_twig ? -lag : lag;
        }
        newton->shunts[k] = system->place[k] == k ? newton->shunt * own : 0;
    }
}

static void begin(const Newton *newton) {
    const Equations *const equations = &newton->system->equations;
    set_shunts(newton);
    cph_load(equations, newton->problem->t, newton->z, newton->how);
    if (equations->exponent_count)
        cph_run_kernels(equations, EXPONENTS_NOTED, false, 0);
    for (int32_t k = 0; !newton->is_near && k < equations->exponent_count; k++)
        equations->exponents[k] = SPREAD(
            isnan(equations->exponents[k][0]) ? 0 : smaller(equations->exponents[k][0], highest_start));
}

/* Outside a function's domain, it goes back halfway. */
static int32_t evaluate_within_domain(Newton *newton, Omission omission, bool can_go_back) {
    const System *const system = newton->system;
    for (int32_t halvings = 0;; halvings++) {
        const int32_t news = evaluate(
            newton, (Pass){.limiting = EXPONENTS_LIMITED, .with_slopes = true, .omission = omission});
        if (news >= 0 || !can_go_back || halvings == MOST_HALVINGS)
            return news;
        for (int32_t k = 0; k < system->size; k++)
            newton->z[system->place[k]] += newton->last_step[k] /= 2;
    }
}

/* Puts the update in `step`, after an evaluation with slopes. */
static bool find_update(const Newton *newton, bool has_new_slopes) {
    System *const system = newton->system;
    Basis *const basis = newton->basis;
    if (has_new_slopes) {
        cph_stamp(system, basis);
        cph_linearise(basis, 0);
        if (!cph_factor_system(system, basis, newton->problem->s, newton->shunt > 0 ? newton->shunts : NULL,
                               &basis->settling, &basis->settled))
            return false;
    }
    solve(newton, 1);
    for (int32_t k = 0; k < system->size; k++)
        newton->step[k] = system->step[k][0];
    return true;
}

bool cph_evaluate_once(Newton *newton) {
    begin(newton);
    return evaluate(newton, (Pass){.limiting = EXPONENTS_LIMITED, .with_slopes = true}) >= 0;
}

bool cph_update_once(Newton *newton) {
    if (!cph_evaluate_once(newton) || !find_update(newton, true))
        return false;
    move(newton, newton->z, 1);
    return true;
}

bool cph_iterate(Newton *newton, int32_t most) {
    System *const system = newton->system;
    const bool is_linear = system->equations.is_linear;
    Omission omission = newton->omission;
    double last_size = HUGE_VAL;
    begin(newton);
    for (int32_t round = 0; round < most; round++) {
        const int32_t news = evaluate_within_domain(newton, omission, round > 0 && omission == OMITS_NOTHING);
        if (news < 0 || (news & HAS_OMITTED && round == MOST_OMISSIONS))
            return false;
        omission = news & HAS_OMITTED ? OMITS_UNDEFINED : OMITS_NOTHING;
        const bool is_unbalanced = is_unbalanced_now(newton);
        if (!find_update(newton, round == 0 || !is_linear))
            return false;
        if (round == 0) {
            COPY(newton->foreseen, newton->z, newton->length);
            move(newton, newton->foreseen, 1);
        }
        if (!(news & (WAS_LIMITED | HAS_OMITTED)) && has_converged(newton, is_unbalanced, &last_size) &&
            (round > 0 || !is_linear)) {
            finish(newton);
            newton->rounds = round;
            return true;
        }
        const double share = newton->stops_at_corners ? share_to_corner(newton, &newton->corners) : 1;
        move(newton, newton->z, share);
        for (int32_t k = 0; k < system->size; k++)
            newton->last_step[k] = share * newton->step[k];
    }
    return false;
}

/* Changes the modes that the solution contradicts, or only the first. Returns how many jumps it changed. */
int32_t cph_update_modes(Newton *newton, bool only_first) {
    System *const system = newton->system;
    const Tape *const tape = &system->recording->tape;
    int32_t changes = 0;
    cph_evaluate_conditions(system, newton->problem->t, newton->z, newton->how);
    cph_bound_conditions(system, newton->how);
    for (int32_t k = 0; k < tape->conditions.count; k++) {
        const bool is_held = newton->problem->held && newton->problem->held[k];
        if (is_held || !(cph_margin(system, k, system->condition_values[k]) < 0) ||
            (only_first && changes && tape->has_jump[k]))
            continue;
        tape->modes[k] = !tape->modes[k];
        changes += tape->has_jump[k];
    }
    return changes;
}

/* All the wrong modes change at once. If that goes on, it may be a cycle, so then they change one at a time.
 */
bool cph_solve_with_modes(Newton *newton, int32_t most) {
    enum { ROUNDS_AT_ONCE = 10, SPARE_ROUNDS = 20, ROUNDS_FOR_EACH = 4 };
    const int32_t conditions = newton->system->recording->tape.conditions.count;
    for (int32_t round = 0; round < SPARE_ROUNDS + ROUNDS_FOR_EACH * conditions; round++) {
        if (!cph_iterate(newton, most))
            return false;
        newton->omission = OMITS_NOTHING;
        if (!cph_update_modes(newton, round >= ROUNDS_AT_ONCE + conditions))
            return true;
    }
    newton->system->modes_cycle = true;
    return false;
}

Newton cph_newton(System *system, const Settling *problem) {
    const Tape *const tape = &system->recording->tape;
    const ptrdiff_t length = system->size + system->rates;
    const double s = problem->s;
    double *const store = NEW(double, 11 * length);
    return (Newton){.system = system,
                    .problem = problem,
                    .length = (int32_t)length,
                    .z = memcpy(store, problem->z, (size_t)length * sizeof *store),
                    .kept = store + length,
                    .step = store + 2 * length,
                    .last_step = store + 3 * length,
                    .charges = store + 4 * length,
                    .noise = store + 5 * length,
                    .moved = store + 6 * length,
                    .sources = store + 7 * length,
                    .shunts = store + 8 * length,
                    .foreseen = store + 9 * length,
                    .last_stride = store + 10 * length,
                    .basis = cph_basis(system, system->settling),
                    .how = JUMPS_FROZEN,
                    .source_share = 1,
                    .w = {{{s, 0, 0, 0}, {0, s, 0, 0}, {0, 0, s, 0}, {0, 0, 0, s}}},
                    .modes = DUPLICATE(bool, tape->modes, tape->conditions.count)};
}

void cph_newton_free(Newton *newton) {
    cph_program_free(&newton->corners);
    FREE_ALL(newton->z, newton->modes);
}
