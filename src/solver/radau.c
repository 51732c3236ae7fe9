/* The Radau IIA method of order 5 (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.8).
 *
 * The collocation polynomial passes through the charges Q(x), so the method conserves them. The simplified
 * Newton iteration splits into one real and one complex system. The error is that of the dense output: the
 * defect at a point between the stages (Enright, 1989), filtered through the real system. Unlike the usual
 * estimate at the step's start, this sees the interpolation error of algebraic unknowns too. */
#include "solver/run.h"

#include <float.h>
#include <math.h>

enum { STAGES = 3, CACHED = 12, MOST_ITERATIONS = 7 };

static const double nodes[STAGES] = {0.15505102572168219, 0.64494897427831781, 1};
static const double inverse_a[STAGES][STAGES] = {{3.2247448713915890, 1.1678400846904055, -0.25319726474218083},
                                                 {-3.5678400846904055, 0.77525512860841095, 1.0531972647421808},
                                                 {5.5319726474218083, -7.5319726474218083, 5}};
/* inverse_a = from_modal * diag(real_root, complex_root) * to_modal */
static const double real_root = 3.6378342527444957;
static const double complex_root[2] = {2.6810828736277521, 3.0504301992474106};
static const double from_modal[STAGES][STAGES] = {{0.091232394870892943, -0.14125529502095421, -0.030029194105147424},
                                                  {0.24171793270710702, 0.20412935229379993, 0.38294211275726194},
                                                  {0.96604818261509294, 1, 0}};
static const double to_modal[STAGES][STAGES] = {{4.3255798900631554, 0.33919925181580987, 0.54177053993587487},
                                                {-4.1787185915519047, -0.32768282076106239, 0.47662355450055045},
                                                {-0.50287263494578688, 2.5719269498556054, -0.59603920482822492}};
static const double checkpoint = 0.86; /* Where the cubic's error is largest. */

typedef struct {
    double h;
    int64_t jacobian, last_use;
    int32_t generation;
    Factors real, complex;
} Factored;

/* The values at the start of a step and at its stages: z, and then the charges. */
typedef struct {
    double t, h;
    double *at[STAGES + 1];
} Polynomial;

typedef struct {
    Stepper stepper;
    Problem problem;
    System *system;
    int32_t n, rates, length;
    double t, h;
    double *now; /* z and the charges at t. */
    Polynomial last, trial;
    double *frames[STAGES], *residuals[STAGES], *imaginary;
    double *weights, *peaks, *noise, *sample, *better, *probe_peaks, *probe_noise, *probe_values;
    Elimination elimination;
    Factored cache[CACHED], *factored;
    Evaluation how;
    double last_error;
    double contraction; /* Of the last Newton iteration. */
    int32_t iterations, quiet_steps;
    bool is_fresh, needs_jacobian, is_noisy, has_sample, start_was_off;
} Radau;

/* The cubic is at[0] + sum of weights[i] * (at[i + 1] - at[0]). */
static void cubic_weights(double theta, double weights[STAGES]) {
    for (int32_t i = 0; i < STAGES; i++) {
        const double b = nodes[(i + 1) % STAGES];
        const double c = nodes[(i + 2) % STAGES];
        weights[i] = theta * (theta - b) * (theta - c) / (nodes[i] * (nodes[i] - b) * (nodes[i] - c));
    }
}

/* The parabola through the stages alone. */
static void parabola_weights(double theta, double weights[STAGES]) {
    for (int32_t i = 0; i < STAGES; i++) {
        const double b = nodes[(i + 1) % STAGES];
        const double c = nodes[(i + 2) % STAGES];
        weights[i] = (theta - b) * (theta - c) / ((nodes[i] - b) * (nodes[i] - c));
    }
}

static inline double blend(const Polynomial *p, const double weights[STAGES], int32_t k) {
    const double base = p->at[0][k];
    return base + (weights[0] * (p->at[1][k] - base) + weights[1] * (p->at[2][k] - base) + weights[2] * (p->at[3][k] - base));
}

static void sample(Stepper *stepper, double t, const Program *program, double *frame) {
    const Polynomial *const last = &((const Radau *)stepper)->last;
    double weights[STAGES];
    cubic_weights((t - last->t) / last->h, weights);
    frame[0] = t;
    for (int32_t k = 0; k < program->inputs.count; k++)
        frame[1 + k] = blend(last, weights, program->inputs.at[k]);
}

static void state(Stepper *stepper, double t, double *z, double *charges) {
    const Radau *const radau = (const Radau *)stepper;
    double weights[STAGES];
    cubic_weights(t == radau->t ? 1 : (t - radau->last.t) / radau->last.h, weights);
    for (int32_t k = 0; k < radau->length + radau->rates; k++)
        *(k < radau->length ? &z[k] : &charges[k - radau->length]) = blend(&radau->last, weights, k);
}

static void restart(Stepper *stepper, double t, const double *z, const double *charges) {
    Radau *const radau = (Radau *)stepper;
    radau->t = t;
    radau->is_fresh = radau->needs_jacobian = true;
    radau->how = ALL_FROZEN;
    COPY(radau->now, z, radau->length);
    COPY(radau->now + radau->length, charges, radau->rates);
}

/* A linear circuit keeps the factors of the steps that it has used. */
static bool factor(Radau *radau, double h) {
    System *const system = radau->system;
    Factored *chosen = radau->cache;
    const int64_t entries = (int64_t)radau->elimination.pivots.lower.count + radau->elimination.pivots.upper.count + radau->n;
    const int64_t slots = system->equations.is_linear ? MIN(CACHED, 1 + 30000000 / (entries + 1)) : 1;
    for (Factored *slot = radau->cache; slot < radau->cache + slots; slot++) {
        if (slot->generation == radau->elimination.generation && slot->jacobian == system->jacobians && fabs(slot->h - h) <= 1e-9 * h) {
            slot->last_use = radau->stepper.steps;
            radau->factored = slot;
            return true;
        }
        chosen = slot->last_use < chosen->last_use ? slot : chosen;
    }
    chosen->h = 0;
    radau->factored = chosen;
    if (!cph_factor_system(system, real_root / h, 0, &radau->elimination, &chosen->real))
        return false;
    for (int32_t p = 0; p < system->matrix.start[radau->n]; p++) {
        system->matrix.value[p] = system->g[p] + complex_root[0] / h * system->m[p];
        radau->imaginary[p] = complex_root[1] / h * system->m[p];
    }
    if (!cph_refactor_complex(&system->matrix, radau->imaginary, &radau->elimination.pivots, &chosen->real, &chosen->complex))
        return false;
    *chosen = (Factored){h, system->jacobians, radau->stepper.steps + 1, radau->elimination.generation, chosen->real, chosen->complex};
    return true;
}

static void set_rates(const Radau *radau) {
    double *const *const at = radau->trial.at;
    const double s = 1 / radau->trial.h;
    for (int32_t k = radau->length; k < radau->length + radau->rates; k++) {
        const double change[] = {at[1][k] - at[0][k], at[2][k] - at[0][k], at[3][k] - at[0][k]};
        for (int32_t i = 0; i < STAGES; i++)
            at[i + 1][k - radau->rates] = s * (inverse_a[i][0] * change[0] + inverse_a[i][1] * change[1] + inverse_a[i][2] * change[2]);
    }
}

static void predict(Radau *radau, double h) {
    Polynomial *const trial = &radau->trial;
    trial->t = radau->t;
    trial->h = h;
    COPY(trial->at[0], radau->now, radau->length + radau->rates);
    for (int32_t i = 0; i < STAGES; i++) {
        double weights[STAGES];
        if (radau->is_fresh || radau->system->equations.is_linear) {
            COPY(trial->at[i + 1], radau->now, radau->n);
        } else {
            cubic_weights(1 + nodes[i] * h / radau->last.h, weights);
            for (int32_t k = 0; k < radau->n; k++)
                trial->at[i + 1][k] = blend(&radau->last, weights, k);
        }
        radau->frames[i][0] = radau->t + nodes[i] * h;
        cph_run(&radau->system->equations, radau->frames[i], PHASE_TIME, PHASE_TIME, radau->how);
    }
}

static void evaluate_stages(const Radau *radau) {
    const Program *const program = &radau->system->equations;
    for (int32_t i = 0; i < STAGES; i++) {
        COPY(radau->frames[i] + 1, radau->trial.at[i + 1], radau->n);
        cph_run(program, radau->frames[i], PHASE_STATE, PHASE_STATE, radau->how);
        cph_sum(program, radau->frames[i], radau->n, radau->rates, radau->trial.at[i + 1] + radau->length);
    }
    set_rates(radau);
    for (int32_t i = 0; i < STAGES; i++) {
        COPY(radau->frames[i] + 1 + radau->n, radau->trial.at[i + 1] + radau->n, radau->rates);
        cph_run(program, radau->frames[i], PHASE_RATE, PHASE_RATE, radau->how);
        cph_sum(program, radau->frames[i], 0, radau->n, radau->residuals[i]);
    }
}

static void transform(const double matrix[STAGES][STAGES], double *const vectors[STAGES], int32_t n) {
    double *restrict const first = vectors[0];
    double *restrict const second = vectors[1];
    double *restrict const third = vectors[2];
    for (int32_t k = 0; k < n; k++) {
        const double a = first[k];
        const double b = second[k];
        const double c = third[k];
        first[k] = matrix[0][0] * a + matrix[0][1] * b + matrix[0][2] * c;
        second[k] = matrix[1][0] * a + matrix[1][1] * b + matrix[1][2] * c;
        third[k] = matrix[2][0] * a + matrix[2][1] * b + matrix[2][2] * c;
    }
}

/* Tolerances are in volts and amperes. A signal that passes through 0 keeps a share of its peak. */
static inline double allowed_error(const Radau *radau, double scale, double size, double peak) {
    return radau->problem.tolerance.absolute * scale + radau->problem.tolerance.relative * MAX(size, 0.1 * peak);
}

static void set_weights(const Radau *radau) {
    const double *const scale = radau->system->recording->scale;
    for (int32_t k = 0; k < radau->n; k++) {
        const double size = MAX(fabs(radau->now[k]), fabs(radau->trial.at[STAGES][k]));
        radau->weights[k] = radau->system->is_output[k] ? 0 : 1 / allowed_error(radau, scale[k], size, radau->peaks[k]);
    }
}

/* Noise is taken off, and not added to the tolerance, so that it never holds the step down. */
static double weighted_norm(const Radau *radau, const double *vector, double worst) {
    for (int32_t k = 0; k < radau->n; k++) {
        const double size = (fabs(vector[k]) - 4 * radau->noise[k]) * radau->weights[k];
        if (!(size <= worst)) {
            worst = isnan(size) ? HUGE_VAL : size;
            radau->system->culprit = k;
            if (worst == HUGE_VAL)
                break;
        }
    }
    return worst;
}

/* Noise is measured where it may matter: after a failure, while it is large, and now and then. */
static void measure_noise(Radau *radau) {
    const System *const system = radau->system;
    if (!radau->is_noisy && radau->quiet_steps++ % 16 != 0)
        return;
    const Polynomial *const trial = &radau->trial;
    const double *const charges = trial->at[STAGES] + radau->length;
    double *const drift = radau->better;
    cph_evaluate(&system->equations, system->frame, trial->t, trial->at[STAGES], radau->how, drift);
    for (int32_t k = 0; k < radau->length; k++)
        drift[k] = fabs(drift[k] - (k < radau->n ? radau->residuals[STAGES - 1][k] : charges[k - radau->n])) * (trial->t / trial->h);
    cph_noise(system, &radau->elimination.pivots, &radau->factored->real,
              (Noise){radau->frames[STAGES - 1], charges, drift, real_root / trial->h, radau->noise, radau->sample, (uint32_t)radau->stepper.steps});
    radau->is_noisy = false;
    for (int32_t k = 0; k < radau->n; k++)
        radau->is_noisy |= !system->is_output[k] && radau->noise[k] > 0.01 * allowed_error(radau, system->recording->scale[k], fabs(radau->now[k]), radau->peaks[k]);
    radau->has_sample = true;
}

static bool solve_stages(Radau *radau, double h) {
    System *const system = radau->system;
    const double wanted = 0.02;
    double previous = 0;
    double pace = pow(MAX(radau->contraction, 0.01), 0.8);
    predict(radau, h);
    for (radau->iterations = 1; radau->iterations <= MOST_ITERATIONS; radau->iterations++) {
        evaluate_stages(radau);
        if (radau->iterations == 1) {
            if (radau->needs_jacobian)
                cph_linearise(system, radau->frames[1], radau->how);
            if (!factor(radau, h))
                return false;
            measure_noise(radau);
        }
        transform(to_modal, radau->residuals, radau->n);
        cph_solve(&radau->elimination.pivots, &radau->factored->real, radau->residuals[0]);
        cph_solve_complex(&radau->elimination.pivots, &radau->factored->complex, radau->residuals[1], radau->residuals[2]);
        transform(from_modal, radau->residuals, radau->n);
        for (int32_t i = 0; i < STAGES; i++)
            for (int32_t k = 0; k < radau->n; k++)
                radau->trial.at[i + 1][k] -= radau->residuals[i][k];
        if (radau->iterations == 1)
            set_weights(radau);
        if (system->equations.is_linear)
            return true;
        double norm = 0;
        for (int32_t i = 0; i < STAGES; i++)
            norm = weighted_norm(radau, radau->residuals[i], norm);
        if (norm == HUGE_VAL) {
            radau->how = NONE_FROZEN; /* A frozen choice may have left its domain. */
            return false;
        }
        if (radau->iterations > 1)
            pace = radau->contraction = norm / previous;
        if (norm < 0.1 * wanted || (pace < 0.9 && pace / (1 - pace) * norm <= wanted))
            return true;
        if (radau->iterations > 1 && (pace >= 0.9 || pow(pace, MOST_ITERATIONS - radau->iterations + 1) / (1 - pace) * norm > wanted))
            return false;
        previous = norm;
    }
    return false;
}

/* The last Newton update goes into the charges by the Jacobian, as the update itself assumed. */
static void finish_stages(const Radau *radau) {
    for (int32_t i = 0; i < STAGES; i++) {
        cph_charge_change(radau->system, radau->residuals[i], radau->better);
        for (int32_t k = 0; k < radau->rates; k++)
            radau->trial.at[i + 1][radau->length + k] -= radau->better[k];
    }
    set_rates(radau);
}

/* One Newton step from the polynomial at the checkpoint gives a better z there. */
static void improve_checkpoint(const Radau *radau, const double cubic[STAGES]) {
    const Program *const program = &radau->system->equations;
    const Polynomial *const trial = &radau->trial;
    const double s = real_root / trial->h;
    double *const frame = radau->system->frame;
    double *const better = radau->better;
    double parabola[STAGES];
    parabola_weights(checkpoint, parabola);
    frame[0] = trial->t + checkpoint * trial->h;
    for (int32_t k = 0; k < radau->n; k++)
        frame[1 + k] = blend(trial, cubic, k);
    cph_run(program, frame, PHASE_TIME, PHASE_STATE, radau->how);
    cph_sum(program, frame, radau->n, radau->rates, better);
    for (int32_t k = radau->n; k < radau->length; k++) {
        const double rate = parabola[0] * trial->at[1][k] + parabola[1] * trial->at[2][k] + parabola[2] * trial->at[3][k];
        frame[1 + k] = rate + s * (better[k - radau->n] - blend(trial, cubic, k + radau->rates));
    }
    cph_run(program, frame, PHASE_RATE, PHASE_RATE, radau->how);
    cph_sum(program, frame, 0, radau->n, better);
    cph_solve(&radau->elimination.pivots, &radau->factored->real, better);
    cph_charge_change(radau->system, better, better + radau->n);
    for (int32_t k = 0; k < radau->length; k++)
        better[k] = frame[1 + k] - (k < radau->n ? 1 : s) * better[k];
}

/* At a restart, what is not a state may have jumped. After a rejection, it may carry the last step's error,
 * which no shorter step would cure. Each such value starts from the stages alone, unless the old one proves
 * to fit better. */
static void check_at_restart(Radau *radau, const double cubic[STAGES]) {
    const Polynomial *const trial = &radau->trial;
    double back[STAGES];
    parabola_weights(0, back);
    for (int32_t k = 0; k < radau->length; k++)
        if (!radau->system->is_state[k])
            trial->at[0][k] = back[0] * trial->at[1][k] + back[1] * trial->at[2][k] + back[2] * trial->at[3][k];
    improve_checkpoint(radau, cubic);
    radau->start_was_off = false;
    const double own_share = 1 - cubic[0] - cubic[1] - cubic[2];
    for (int32_t k = 0; k < radau->length; k++) {
        const double miss = radau->better[k] - blend(trial, cubic, k);
        const double change = own_share * (radau->now[k] - trial->at[0][k]);
        if (fabs(miss - change) <= fabs(miss) + 1e-3 * radau->problem.tolerance.relative * fabs(radau->now[k]))
            trial->at[0][k] = radau->now[k];
        else if (!radau->is_fresh && 4 * fabs(miss) < fabs(change))
            radau->start_was_off = true;
    }
}

static double probe_error(Radau *radau, const double cubic[STAGES]) {
    const Watch *const probes = radau->problem.probes;
    const Program *const program = &probes->program;
    const double t = radau->system->frame[0];
    const int32_t count = program->sums.lines;
    double worst = 0;
    double largest = 0;
    cph_evaluate(program, probes->frame, t, radau->better, radau->how, radau->probe_values);
    if (radau->has_sample) {
        for (int32_t k = 0; k < program->inputs.count; k++)
            probes->frame[1 + k] += radau->sample[program->inputs.at[k]];
        cph_evaluate(program, probes->frame, t, NULL, radau->how, probes->values);
        /* One sample may cancel by chance, so the last ones fade only slowly. */
        const double fading = 0.7 * fmin(1, radau->last.h / radau->trial.h);
        for (int32_t k = 0; k < count; k++) {
            radau->probe_noise[k] = fmax(8 * fabs(probes->values[k] - radau->probe_values[k]), fading * radau->probe_noise[k]);
            radau->is_noisy |= radau->probe_noise[k] > 0.01 * allowed_error(radau, 1, fabs(radau->probe_values[k]), radau->probe_peaks[k]);
        }
        radau->has_sample = false;
    }
    for (int32_t k = 0; k < program->inputs.count; k++) {
        const int32_t input = program->inputs.at[k];
        probes->frame[1 + k] = blend(&radau->trial, cubic, input);
        if (input < radau->n)
            largest = MAX(largest, fabs(probes->frame[1 + k]) / radau->system->recording->scale[input]);
    }
    cph_evaluate(program, probes->frame, t, NULL, radau->how, probes->values);
    for (int32_t k = 0; k < count; k++) {
        const double allowed = allowed_error(radau, 1, fabs(probes->values[k]), radau->probe_peaks[k]) + 16 * DBL_EPSILON * largest;
        worst = fmax(worst, (fabs(probes->values[k] - radau->probe_values[k]) - radau->probe_noise[k]) / allowed);
    }
    return worst;
}

static double estimate_error(Radau *radau, bool doubts_start) {
    double cubic[STAGES];
    cubic_weights(checkpoint, cubic);
    finish_stages(radau);
    if (doubts_start)
        check_at_restart(radau, cubic);
    else
        improve_checkpoint(radau, cubic);
    for (int32_t k = 0; k < radau->n; k++)
        radau->residuals[0][k] = radau->better[k] - blend(&radau->trial, cubic, k);
    const double error = weighted_norm(radau, radau->residuals[0], 0);
    return fmax(error, probe_error(radau, cubic));
}

static void accept(Radau *radau, double t) {
    const Polynomial done = radau->trial;
    radau->trial = radau->last;
    radau->last = done;
    radau->t = t;
    radau->is_fresh = false;
    radau->how = ALL_FROZEN;
    radau->stepper.steps++;
    COPY(radau->now, done.at[STAGES], radau->length + radau->rates);
    for (int32_t k = 0; k < radau->n; k++)
        radau->peaks[k] = MAX(radau->peaks[k], fabs(radau->now[k]));
    for (int32_t k = 0; k < radau->problem.probes->program.sums.lines; k++)
        radau->probe_peaks[k] = fmax(radau->probe_peaks[k], fabs(radau->probe_values[k]));
}

/* Where factors are dear, steps come from a ladder of sizes, so that the cache serves. Near the end of a
 * piece, what is left is cut into equal steps. */
static double choose_step(const Radau *radau, double left, double max_step) {
    const Pivots *const pivots = &radau->elimination.pivots;
    double h = MIN(radau->h, max_step);
    if (radau->system->equations.is_linear && pivots->lower.count > 4 * (int64_t)radau->n && radau->n > 1000)
        h = radau->problem.span * exp2(floor(2 * log2(h / radau->problem.span) + 0.25) / 2);
    return left < 8 * h ? left / ceil(left / h - 0.01) : h;
}

static bool advance(Stepper *stepper, double end, double max_step, double *t) {
    Radau *const radau = (Radau *)stepper;
    const double shortest = 32 * DBL_EPSILON * MAX(radau->t, 1e-4 * radau->problem.span);
    for (int32_t failures = 0;; failures++) {
        const double h = choose_step(radau, end - radau->t, max_step);
        const bool had_jacobian = radau->needs_jacobian;
        const bool converged = solve_stages(radau, h);
        const double error = converged ? estimate_error(radau, radau->is_fresh || failures > 0 || radau->start_was_off) : HUGE_VAL;
        double growth = 0.9 / sqrt(sqrt(MAX(error, 1e-8)));
        if (error <= 1) {
            if (!radau->is_fresh) /* Gustafsson's predictive control. */
                growth *= MIN(1, MAX(0.3, h / radau->last.h * sqrt(sqrt(radau->last_error / MAX(error, 0.01)))));
            radau->last_error = MAX(error, 0.01);
            growth = MIN(growth * (radau->iterations > 3 ? 0.85 : 1), failures ? 1 : 6);
            radau->needs_jacobian = radau->iterations > 1 && radau->contraction > 0.01;
            if (growth >= 0.95 && growth < 1.2 && !radau->needs_jacobian)
                growth = 1;
            radau->h = h < 0.5 * radau->h && growth >= 6 ? MAX(radau->h, h * growth) : h * growth;
            accept(radau, end - radau->t <= h * (1 + 1e-9) ? end : radau->t + h);
            *t = radau->t;
            return true;
        }
        stepper->rejected++;
        radau->needs_jacobian = radau->is_noisy = true;
        if (converged)
            radau->h = h * MAX(failures ? 0.7 * growth : growth, 0.1);
        else if (had_jacobian || radau->system->equations.is_linear)
            radau->h = h * (failures > 1 ? 0.2 : 0.4);
        if (radau->h < shortest) {
            radau->h = 1e3 * shortest;
            return false;
        }
    }
}

Stepper *cph_radau(const Problem *problem) {
    Radau *const radau = NEW(Radau, 1);
    System *const system = problem->system;
    const int32_t length = system->size + system->rates;
    const int32_t probes = problem->probes->program.sums.lines;
    *radau = (Radau){.stepper = {restart, advance, sample, state, 0, 0}, .problem = *problem, .system = system, .n = system->size,
                     .rates = system->rates, .length = length, .h = 1e-5 * problem->span, .contraction = 1,
                     .now = NEW(double, length + system->rates), .imaginary = NEW(double, system->matrix.start[system->size]),
                     .weights = NEW(double, length), .peaks = NEW(double, length), .noise = NEW(double, length),
                     .sample = NEW(double, length), .better = NEW(double, length), .probe_peaks = NEW(double, probes),
                     .probe_noise = NEW(double, probes), .probe_values = NEW(double, probes)};
    for (int32_t i = 0; i <= STAGES; i++) {
        radau->last.at[i] = NEW(double, length + system->rates);
        radau->trial.at[i] = NEW(double, length + system->rates);
    }
    for (int32_t i = 0; i < STAGES; i++) {
        radau->frames[i] = NEW(double, system->equations.frame_size);
        radau->residuals[i] = NEW(double, length);
    }
    return &radau->stepper;
}
