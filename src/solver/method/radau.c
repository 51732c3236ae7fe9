/* The Radau IIA method of order 5 (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8). The
 * collocation polynomial passes through the charges Q(x), so the method conserves them. */
#include "solver/method/radau.h"

#include <math.h>

/* Noise is measured now and then, and whenever it may be what keeps a step failing. */
enum { STEPS_BETWEEN_NOISE = 64, FAILURES_BEFORE_NOISE = 3 };
/* Where it is near the tolerance, it is measured at each restart and failure, after this many steps, and once
 * the step has changed by this factor. */
enum { NOISY_STEPS = 16, NOISE_RANGE = 3 };

/* Times the absolute tolerance: an element is idle within this. Its law's tangent is then off by far less. */
static const double idle_reach = 10;
/* An exponent may rise at once to within this of the highest that it has had. */
static const double below_peak = 4;

static const double inverse_a[STAGES][STAGES] = {
    {3.2247448713915890, 1.1678400846904055, -0.25319726474218083},
    {-3.5678400846904055, 0.77525512860841095, 1.0531972647421808},
    {5.5319726474218083, -7.5319726474218083, 5}};

/* At the checkpoint, a rate is the stages' parabola, and a stiff pull of the charge towards their cubic. */
static LaneMatrix rates_of_changes(void) {
    LaneMatrix w = {{{0}, {0}, {0}, {0, 0, 0, real_root}}};
    double cubic[STAGES];
    double parabola[STAGES];
    cubic_weights(nodes[CHECK], cubic);
    parabola_weights(nodes[CHECK], parabola);
    for (int32_t j = 0; j < STAGES; j++) {
        w.column[j][CHECK] = -real_root * cubic[j];
        for (int32_t i = 0; i < STAGES; i++) {
            w.column[j][i] = inverse_a[i][j];
            w.column[j][CHECK] += parabola[i] * inverse_a[i][j];
        }
    }
    return w;
}

static void sample(Stepper *stepper, double t, const Program *program, double *frame) {
    const Radau *const radau = (const Radau *)stepper;
    double weights[STAGES];
    cubic_weights((t - radau->last_t) / radau->last_h, weights);
    frame[0] = t;
    for (int32_t k = 0; k < program->inputs.count; k++) {
        const Quad *const own = &radau->last[program->inputs.at[k]];
        frame[1 + k] = blend(own, (*own)[START], weights);
    }
}

static void state(Stepper *stepper, double t, double *z, double *charges) {
    const Radau *const radau = (const Radau *)stepper;
    double weights[STAGES];
    cubic_weights((t - radau->last_t) / radau->last_h, weights);
    for (int32_t k = 0; k < radau->length + radau->rates; k++)
        *(k < radau->length ? &z[k] : &charges[k - radau->length]) =
            t == radau->t ? radau->now[k] : blend(&radau->last[k], radau->last[k][START], weights);
}

static void note_exponents(const Radau *radau) {
    const Equations *const equations = &radau->system->equations;
    for (int32_t k = 0; k < equations->exponent_count; k++) {
        const double exponent = isnan(equations->seen[k][END]) ? 0 : equations->seen[k][END];
        radau->last_exponents[k] = equations->seen[k];
        radau->last_exponents[k][START] = radau->start_exponents[k][0];
        radau->start_exponents[k] = SPREAD(exponent);
        if (exponent - below_peak > equations->knees[k][0])
            equations->knees[k] = SPREAD(exponent - below_peak);
    }
}

static void restart(Stepper *stepper, double t, const double *z, const double *charges) {
    Radau *const radau = (Radau *)stepper;
    radau->t = t;
    radau->is_fresh = true;
    radau->how = ALL_FROZEN;
    COPY(radau->now, z, radau->length);
    COPY(radau->now + radau->length, charges, radau->rates);
    note_exponents(radau);
    if (t == 0) /* A later start may hold an impulse. */
        cph_note_peaks(radau);
}

static void accept(Radau *radau, double h, double t) {
    const System *const system = radau->system;
    const VectorLoops *const loops = system->equations.loops;
    double *const charges = radau->now + radau->length;
    loops->keep_stages(system->equations.frame + 1, radau->starts, radau->length, radau->last, radau->now);
    loops->keep_stages(system->charges, charges, radau->rates, radau->last + radau->length, charges);
    radau->last_t = radau->t;
    radau->last_h = h;
    radau->t = t;
    radau->is_fresh = false;
    radau->how = ALL_FROZEN;
    radau->stepper.steps++;
    cph_note_peaks(radau);
    note_exponents(radau);
    for (int32_t k = 0; k < radau->problem.probes->program.sums.lines; k++)
        radau->probe_peaks[k] = larger(radau->probe_peaks[k], fabs(radau->probe_values[k]));
}

static bool is_noise_stale(const Radau *radau, const Trial *trial) {
    if (!radau->is_noisy)
        return trial->failures >= FAILURES_BEFORE_NOISE || radau->noise_age >= STEPS_BETWEEN_NOISE;
    return radau->is_fresh || trial->failures || radau->noise_age >= NOISY_STEPS ||
           trial->h > NOISE_RANGE * radau->noise_h || NOISE_RANGE * trial->h < radau->noise_h;
}

static void try_step(Radau *radau, Trial *trial) {
    const double h = trial->h;
    radau->noise_age++;
    if (is_noise_stale(radau, trial)) {
        radau->noise_age = 0;
        cph_measure_noise(radau, h);
        radau->noise_h = h;
    }
    trial->has_converged = cph_solve_stages(radau, h, cph_choose_guess(radau, trial), trial->divergences);
    trial->error = trial->has_converged ? cph_estimate_error(radau, h, radau->is_fresh || trial->failures > 0)
                                        : HUGE_VAL;
    const bool is_least = h < 2 * radau->stepper.least_step && isfinite(trial->error);
    trial->error = is_least ? smaller(trial->error, 1) : trial->error;
    trial->crest = trial->error <= 1 && !is_least ? cph_first_crest(radau) : 1;
}

/* Its stages are kept, as a guess for the shorter step. */
static void reject(Radau *radau, const Trial *trial) {
    radau->stepper.rejected++;
    radau->trial_h = trial->h;
    for (int32_t k = 0; trial->has_converged && k < radau->n; k++) {
        radau->trial[k] = radau->system->equations.frame[1 + k];
        radau->trial[k][START] = radau->starts[k];
    }
}

static bool advance(Stepper *stepper, double end, double max_step, double *t) {
    Radau *const radau = (Radau *)stepper;
    Trial trial = {0};
    do {
        trial.h = cph_choose_step(radau, &trial, end - radau->t, max_step);
        try_step(radau, &trial);
        if (trial.error <= 1 && trial.crest == 1) {
            cph_plan_next_step(radau, &trial);
            accept(radau, trial.h, end - radau->t <= trial.h * (1 + same_step) ? end : radau->t + trial.h);
            *t = radau->t;
            return true;
        }
        reject(radau, &trial);
    } while (cph_plan_retry(radau, &trial));
    return false;
}

Stepper *cph_radau(const Problem *problem) {
    Radau *const radau = (Radau *)cph_quads(sizeof(Radau) / sizeof(Quad) + 1);
    System *const system = problem->system;
    const int32_t length = system->size + system->rates;
    const int32_t probes = problem->probes->program.sums.lines;
    *radau = (Radau){.stepper = {.restart = restart, .advance = advance, .sample = sample, .state = state},
                     .problem = *problem,
                     .system = system,
                     .n = system->size,
                     .rates = system->rates,
                     .length = length,
                     .h = first_step * problem->span,
                     .now = NEW(double, length + system->rates + LANES),
                     .unit_w = rates_of_changes(),
                     .last = cph_quads((size_t)length + (size_t)system->rates),
                     .trial = cph_quads((size_t)system->size),
                     .start_exponents = cph_quads((size_t)system->equations.exponent_count),
                     .last_exponents = cph_quads((size_t)system->equations.exponent_count),
                     .quiet = cph_quads((size_t)length + (size_t)system->size),
                     .gauges = cph_gauges(system, problem->tolerance),
                     .companions = cph_find_companions(system),
                     .slack = NEW(double, system->equations.one + 1 + system->equations.choices.count),
                     .starts = NEW(double, length + LANES),
                     .probe_peaks = NEW(double, probes),
                     .probe_noise = NEW(double, probes),
                     .probe_values = NEW(double, probes),
                     .is_noisy = true};
    for (int32_t k = 0; k < system->size; k++)
        radau->slack[1 + k] = idle_reach * radau->gauges.absolute[k];
    radau->stepper.peaks = radau->gauges.peak;
    cph_give_anchors(&system->equations);
    cph_find_law_inputs(radau);
    cph_use_basis(radau, cph_sparsest_basis(system));
    if (system->size <= LARGE_SYSTEM)
        system->settling = BASIS_TWIGS;
    return &radau->stepper;
}
