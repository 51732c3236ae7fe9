/* The step controller of the Radau method: how long the next trial is, and what its iteration starts from. */
#include "solver/method/radau.h"

#include <float.h>
#include <math.h>

static const double safety = 0.9;       /* A step aims below the tolerance, so that few are rejected. */
static const double least_error = 1e-8; /* An error of 0 would ask for an endless step. */
static const double most_growth = 10;
/* A step of more than EASY_ITERATIONS had a poor guess, so the next grows less. After ROUGH_ITERATIONS its
 * cubic is not trusted beyond its end. */
enum { EASY_ITERATIONS = 2, ROUGH_ITERATIONS = 4 };
static const double hard_growth = 2;
/* Gustafsson's control follows the trend of the last two errors. Errors below this floor show no trend, and a
 * trend alone cuts a step only so far. */
static const double trend_floor = 0.01, deepest_trend = 0.6;
/* A linear circuit keeps its step, and so its factors, if the step would change by a factor between these. */
static const double keep_from = 0.95, keep_to = 1.2;
static const double held_back =
    0.5; /* A step below this share of the planned one says little against the plan. */

/* A second rejection shows that the estimate is hopeful, so it cuts deeper; but no error cuts by more than
 * this. */
static const double repeated_cut = 0.7, deepest_cut = 0.1;
static const double first_cut = 0.5, later_cut = 0.2; /* Of a step on which Newton's method fails. */
/* A trial that is off by this share of a signal may have jumped to another solution, and is no guess for the
 * next. */
static const double wild_trial = 0.1;
/* No step is shorter than this many roundings of the time, or near time 0, of this share of the run. After a
 * failure there, the next start is as the first was, since noise may rule out the shortest steps. */
static const double fewest_roundings = 32, earliest_share = 1e-4;

/* Within this many steps of a piece's end, what is left is cut into equal steps, each stretched a little if
 * that saves one. */
static const double last_steps = 8, most_stretch = 1.01;

/* Where factors are dear, steps come from a ladder of two sizes to the octave, so that the cache serves. */
double cph_choose_step(const Radau *radau, const Trial *trial, double left, double max_step) {
    double h = MIN(radau->h, max_step);
    if (radau->solver->is_dear && h < max_step)
        h = radau->problem.span * exp2(floor(2 * log2(h / radau->problem.span) + 0.25) / 2);
    if (h < 2 * radau->stepper.least_step && !trial->divergences)
        return left < 2 * radau->stepper.least_step ? left : radau->stepper.least_step;
    if (left < last_steps * h)
        h = left / larger(ceil(left / MIN(h * most_stretch, max_step) - same_step), 1);
    return radau->is_fresh || trial->failures || radau->stepper.least_step > 0
               ? h
               : cph_step_to_turn_on(radau, h);
}

Predictor cph_choose_guess(const Radau *radau, const Trial *trial) {
    if (trial->failures)
        return trial->error * radau->problem.tolerance.relative < wild_trial ? GUESS_WITHIN : GUESS_LEVEL;
    if (radau->is_fresh || radau->system->equations.is_linear)
        return GUESS_LEVEL;
    return radau->iterations > ROUGH_ITERATIONS ? GUESS_STRAIGHT : GUESS_ONWARD;
}

/* The error estimate goes as the fourth power of the step. */
static double growth_for(double error) {
    return safety / sqrt(sqrt(MAX(error, least_error)));
}

void cph_plan_next_step(Radau *radau, const Trial *trial) {
    const bool is_linear = radau->system->equations.is_linear;
    const bool was_hard = radau->iterations > EASY_ITERATIONS && !is_linear;
    const double h = trial->h;
    const double error = MAX(trial->error, trend_floor);
    double growth = growth_for(trial->error);
    if (!radau->is_fresh)
        growth *= MIN(1, MAX(deepest_trend, h / radau->last_h * sqrt(sqrt(radau->last_error / error))));
    growth = MIN(growth, trial->failures ? 1 : was_hard ? hard_growth : most_growth);
    if (is_linear && growth >= keep_from && growth < keep_to)
        growth = 1;
    radau->last_error = error;
    radau->h = h < held_back * radau->h && growth >= most_growth ? MAX(radau->h, h * growth) : h * growth;
}

bool cph_plan_retry(Radau *radau, Trial *trial) {
    const double shortest =
        fewest_roundings * DBL_EPSILON * MAX(radau->t, earliest_share * radau->problem.span);
    if (trial->crest < 1)
        radau->h = trial->h * trial->crest;
    else if (trial->has_converged)
        radau->h =
            trial->h * MAX(growth_for(trial->error) * (trial->failures ? repeated_cut : 1), deepest_cut);
    else
        radau->h = trial->h * (trial->divergences++ ? later_cut : first_cut);
    trial->failures++;
    const bool is_too_short = radau->h < shortest;
    radau->h = is_too_short ? first_step * radau->problem.span : radau->h;
    return !is_too_short;
}
