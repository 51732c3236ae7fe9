/* Newton's method for the stages of a step and its checkpoint, all at once. The slopes are taken anew while
 * the updates are long, and kept once they are short. */
#include "solver/method/radau.h"

#include <math.h>

enum { MOST_ITERATIONS = 14, LEAST_FOR_MODES = 400, EVERY_STAGE = (1 << STAGES) - 1 };
/* Entries in a column of the factors. With fewer, as a ladder has, blocks are faster. */
enum { LEAST_FOR_PANELS = 4 };

static const double checkpoint_share = 0.3; /* It only measures an error, so it may converge less. */
/* The pace is an update over the one before. No update is trusted to shrink faster than these. */
static const double least_first_pace = 1e-3, least_pace = 0.01;
static const double most_first_pace = 0.2; /* A pace that is only predicted is trusted below this. */
static const double stalled_pace = 0.9;    /* The second time that it is reached, the iteration fails. */
static const double slow_pace = 0.1, stale_change = 0.05; /* Either calls for new slopes. */
/* Shares of what the iteration may leave. An update below the first ends it at any pace. One below the second
 * may be only rounding, and shows nothing of the curvature. */
static const double ample_share = 0.1, negligible_share = 1e-3;
/* A second update at this pace shows that the factors are accurate, for steps within `proven_range` of its
 * own. */
static const double proving_pace = 1e-2, linear_proving_pace = 1e-7, proven_range = 8;
/* An update diverges if it is both this many times the first, and this many volts. */
static const double swelling = 3, long_update = 1;
static const double junction_curvature = 40; /* For each volt. */
static const double fading = 0.5;            /* The curvature falls by no more than this at a time. */
static const double short_update = 2e-3;     /* In volts: it leaves any junction's linearisation as it is. */

void cph_use_basis(Radau *radau, BasisKind kind) {
    System *const system = radau->system;
    Basis *const basis = radau->basis = cph_basis(system, kind);
    const bool is_narrow =
        basis->supernodes && basis->supernodes->value_count < LEAST_FOR_PANELS * (int64_t)basis->size;
    const bool splits =
        system->equations.is_linear && !basis->varying && basis->size >= LEAST_FOR_MODES && !is_narrow;
    radau->solver = (splits ? cph_modal_solver : cph_coupled_solver)(system, basis, &radau->w);
    radau->proven_h = 0;
    Sums *const all[] = {&basis->loops,           &basis->rows,          &basis->spread,
                         &basis->by_rates,        &basis->stamps,        &system->charge_sums[0],
                         &system->charge_sums[1], &system->charge_slopes};
    cph_unroll_sums(system->equations.loops, all, COUNT_OF(all), system->equations.frame_size);
}

static void set_step(Radau *radau, double h) {
    for (int32_t k = 0; k < LANES; k++)
        radau->w.column[k] = radau->unit_w.column[k] / h;
}

static void predict(const Radau *radau, double h, Predictor guess) {
    const Equations *const equations = &radau->system->equations;
    const Quad times = radau->t + nodes * h;
    Quad weights[STAGES] = {{0}};
    for (int32_t lane = 0; guess != GUESS_LEVEL && lane < LANES; lane++) {
        double own[STAGES];
        cubic_weights(guess == GUESS_WITHIN ? nodes[lane] * h / radau->trial_h
                                            : 1 + nodes[lane] * h / radau->last_h,
                      own);
        if (guess == GUESS_STRAIGHT) {
            own[0] = 0;
            own[1] = -nodes[lane] * h / radau->last_h / (1 - nodes[1]);
            own[2] = 1 - own[1];
        }
        for (int32_t i = 0; i < STAGES; i++)
            weights[i][lane] = own[i];
    }
    const Indices *const unknowns = &radau->basis->unknowns;
    for (int32_t m = 0; guess == GUESS_LEVEL && m < unknowns->count; m++)
        equations->frame[1 + unknowns->at[m]] = SPREAD(radau->now[unknowns->at[m]]);
    if (guess != GUESS_LEVEL)
        equations->loops->extrapolate(unknowns, weights, guess == GUESS_WITHIN ? radau->trial : radau->last,
                                      equations->frame + 1);
    cph_set_times(equations, &times, radau->how);
    COPY(equations->exponents, radau->start_exponents, equations->exponent_count);
}

static Pass pass_of(const Radau *radau, bool with_slopes) {
    return (Pass){.w = &radau->w,
                  .base = radau->now + radau->length,
                  .limiting = !with_slopes            ? EXPONENTS_WATCHED
                              : radau->iterations > 1 ? EXPONENTS_CORRECTED
                                                      : EXPONENTS_LIMITED,
                  .with_slopes = with_slopes,
                  .counted_lanes = EVERY_STAGE,
                  .slack = radau->slack};
}

static bool factor(Radau *radau, double h, bool anew) {
    cph_stamp(radau->system, radau->basis);
    const Soundness soundness = radau->solver->factor(radau->solver, h, anew);
    if (soundness == FACTORS_CANCELLED)
        cph_use_basis(radau, BASIS_TWIGS);
    return soundness == FACTORS_SOUND;
}

static void solve(const Radau *radau) {
    radau->solver->solve(radau->solver);
    cph_spread(radau->system, radau->basis);
}

/* The last update goes into the charges by the Jacobian, as the update itself assumed. */
static void finish(const Radau *radau) {
    System *const system = radau->system;
    cph_charge_change(system);
    system->equations.loops->move_charges(system->change, radau->rates, &radau->w, radau->now + radau->length,
                                          system->charges, system->equations.frame + 1 + radau->n);
}

static double worst_lane(const Quad *sizes) {
    return MAX(MAX((*sizes)[0], (*sizes)[1]), MAX((*sizes)[END], checkpoint_share * (*sizes)[CHECK]));
}

/* An update, over the tolerance and in volts or amperes. */
typedef struct {
    double norm, length;
    double pace; /* 1 for the first. */
} Update;

static Update take_update(const Radau *radau, Update previous) {
    const bool is_first = radau->iterations == 1;
    const System *const system = radau->system;
    Quad sizes[2];
    solve(radau);
    if (is_first)
        system->equations.loops->weigh(&radau->gauges, radau->now, system->equations.frame + 1, system->step);
    system->equations.loops->take_update(&radau->gauges, system->step, system->equations.frame + 1, sizes);
    const double norm = worst_lane(&sizes[0]);
    return (Update){norm, worst_lane(&sizes[1]), is_first ? 1 : norm / previous.norm};
}

/* What the iteration may leave, as a share of the tolerance. As in RADAU5 it falls with the tolerance, since
 * the method's true error falls faster than its estimate. */
static double wanted_of(const Radau *radau) {
    return smaller(0.1, 10 * sqrt(radau->problem.tolerance.relative));
}

/* One update is enough where the next would be negligible, by the curvature that was last seen (Deuflhard,
 * 2004). */
static bool first_is_enough(const Radau *radau, Update update, double h) {
    if (!(h < proven_range * radau->proven_h && radau->proven_h < proven_range * h))
        return false;
    if (radau->system->equations.is_linear)
        return true;
    const double pace =
        larger(larger(radau->curvature, junction_curvature) * update.length, least_first_pace);
    return !radau->is_fresh && pace < most_first_pace && pace * update.norm <= wanted_of(radau);
}

/* At a steady pace, the updates that would follow add up to pace / (1 - pace) of this one. */
static bool has_converged(const Radau *radau, Update update, int32_t news, double h) {
    const double wanted = wanted_of(radau);
    if (news & WAS_LIMITED || (news & HAS_MOVED && !(update.length <= short_update)))
        return false;
    if (radau->iterations == 1)
        return first_is_enough(radau, update, h);
    return update.norm <= ample_share * wanted ||
           (update.pace < stalled_pace &&
            larger(update.pace / (1 - update.pace), least_pace) * update.norm <= wanted);
}

/* The first two updates of a step tell later steps whether one will do. */
static void learn_from(Radau *radau, Update first, Update second, int32_t news, double h) {
    const bool is_negligible = second.norm <= negligible_share * wanted_of(radau);
    if (!news && first.length > 0 && !is_negligible)
        radau->curvature = larger(second.length / (first.length * first.length), fading * radau->curvature);
    if (is_negligible ||
        second.pace < (radau->system->equations.is_linear ? linear_proving_pace : proving_pace))
        radau->proven_h = h;
}

static bool needs_slopes(const Radau *radau, Update update, int32_t news) {
    return !radau->system->equations.is_linear &&
           (news & WAS_LIMITED || (radau->iterations > 1 && update.pace > slow_pace) ||
            larger(radau->curvature, 1) * update.length > stale_change);
}

/* After two divergences, the pivots are chosen again. */
bool cph_solve_stages(Radau *radau, double h, Predictor guess, int32_t divergences) {
    System *const system = radau->system;
    Update first = {0};
    Update update = {0};
    bool with_slopes = true;
    int32_t setbacks = 0;
    set_step(radau, h);
    predict(radau, h, guess);
    for (radau->iterations = 1; radau->iterations <= MOST_ITERATIONS; radau->iterations++) {
        const Pass passes[] = {pass_of(radau, false), pass_of(radau, true)};
        int32_t news = cph_evaluate_system(system, radau->basis, &passes[with_slopes]);
        if (news && !with_slopes)
            news = cph_evaluate_system(system, radau->basis, &passes[with_slopes = true]);
        if (with_slopes && !factor(radau, h, divergences > 1 && radau->iterations == 1))
            return false;
        update = take_update(radau, update);
        first = radau->iterations == 1 ? update : first;
        radau->stepper.iterations++;
        if (update.norm == HUGE_VAL) {
            radau->how = NONE_FROZEN; /* A frozen choice may have left its domain. */
            break;
        }
        if (radau->iterations == 2)
            learn_from(radau, first, update, news, h);
        if (has_converged(radau, update, news, h)) {
            finish(radau);
            return true;
        }
        setbacks += radau->iterations > 1 && update.pace >= stalled_pace && !news;
        if (setbacks > 1 || update.length > larger(swelling * first.length, long_update))
            break;
        with_slopes = needs_slopes(radau, update, news);
    }
    cph_blame(radau, radau->gauges.weight);
    return false;
}

/* The equations at the step's start, which can be trusted, are solved with every sum disturbed by rounding.
 * An unknown of index 2 has noise that grows as the step shrinks, and no tolerance can ask for less. */
void cph_measure_noise(Radau *radau, double h) {
    System *const system = radau->system;
    Quad *const frame = system->equations.frame;
    Pass pass = pass_of(radau, true);
    pass.limiting = EXPONENTS_NOTED;
    pass.slack = NULL;
    set_step(radau, h);
    cph_load(&system->equations, radau->t, radau->now, radau->how);
    cph_evaluate_system(system, radau->basis, &pass);
    if (!factor(radau, h, false))
        return;
    COPY(radau->quiet, frame + 1, radau->length);
    COPY(radau->quiet + radau->length, radau->basis->vector, radau->basis->size);
    pass.with_slopes = false;
    pass.noise = (uint32_t)(1 + 3 * ((radau->stepper.steps + radau->stepper.rejected) % 1000));
    cph_disturb_sources(system, pass.noise, radau->how);
    cph_evaluate_system(system, radau->basis, &pass);
    for (int32_t k = 0; k < radau->basis->size; k++)
        radau->basis->vector[k] -= radau->quiet[radau->length + k];
    solve(radau);
    /* An update cannot take out a link's own rounding, since the twigs cannot hold so small a change. */
    for (int32_t k = 0; k < radau->n; k++) {
        const Quad own = frame[1 + k] - radau->quiet[k];
        frame[1 + k] -= system->step[k];
        frame[1 + k][CHECK] += cph_largest_lane(&own);
    }
    finish(radau);
    for (int32_t k = 0; k < radau->length; k++)
        radau->quiet[k] = frame[1 + k] - radau->quiet[k];
    cph_take_noise(radau, h);
}
