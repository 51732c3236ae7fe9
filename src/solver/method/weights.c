/* What each unknown and each probe may be off by. That follows from its size, its peak so far, and its noise.
 */
#include "solver/method/radau.h"

#include <float.h>
#include <math.h>

static const double noise_margin = 4;  /* One sample of noise may be this far below the worst. */
static const double most_borrowed = 1; /* Volts, that an unknown's size may take from its companions. */

Sparse cph_find_companions(const System *system) {
    const Equations *const equations = &system->equations;
    const cph_model *const model = system->recording->model;
    SparseBuilder builder = cph_builder(system->size);
    for (int32_t m = 0; m < system->charge_lists[1].count; m++) {
        EACH_ENTRY(p, equations->sums, system->size + system->charge_lists[1].at[m]) {
            EACH_ENTRY(q, equations->slopes, equations->sums.index[p]) {
                const int32_t k = equations->slopes.index[q];
                if (cph_edge(model, cph_edge_of(model, k)).unknown == UNKNOWN_VOLTAGE)
                    cph_builder_add(&builder, k, 0);
            }
        }
        cph_builder_end_line(&builder);
    }
    return cph_builder_finish(&builder);
}

Gauges cph_gauges(const System *system, Tolerance tolerance) {
    const int32_t room = system->size + LANES;
    const Gauges gauges = {.count = system->size,
                           .relative = tolerance.relative,
                           .absolute = NEW(double, room),
                           .peak = NEW(double, room),
                           .span = NEW(double, room),
                           .noise = NEW(double, room),
                           .per_unit = NEW(double, room),
                           .is_state = NEW(double, room + system->rates),
                           .weight = NEW(double, room),
                           .state_weight = NEW(double, room)};
    for (int32_t k = 0; k < room; k++)
        gauges.absolute[k] = k < system->size ? tolerance.absolute * system->recording->scale[k] : 1;
    for (int32_t k = 0; k < system->size; k++)
        gauges.per_unit[k] = system->is_output[k] ? 0 : 1 / system->recording->scale[k];
    for (int32_t k = 0; k < system->size + system->rates; k++)
        gauges.is_state[k] = system->is_state[k];
    return gauges;
}

/* A transistor's bulk may differ from its source only by the drop in a lead. That voltage counts for no more
 * than the others in the same charge, and is measured against them. A value that may be all noise is no peak,
 * since it would widen the tolerance for good. */
void cph_note_peaks(Radau *radau) {
    const double *const scale = radau->system->recording->scale;
    bool has_risen = false;
    for (int32_t k = 0; k < radau->n; k++) {
        if (fabs(radau->now[k]) <= radau->gauges.peak[k] ||
            fabs(radau->now[k]) <= cph_largest_lane(&radau->quiet[k]))
            continue;
        radau->gauges.peak[k] = fabs(radau->now[k]);
        has_risen |= radau->gauges.span[k] < MIN(radau->gauges.peak[k], most_borrowed);
        radau->gauges.span[k] = larger(radau->gauges.span[k], radau->gauges.peak[k]);
        radau->largest = larger(radau->largest, radau->gauges.peak[k] / scale[k]);
    }
    for (int32_t line = 0; has_risen && line < radau->companions.lines; line++) {
        double highest = 0;
        EACH_ENTRY(p, radau->companions, line)
            highest = MAX(highest, radau->gauges.peak[radau->companions.index[p]]);
        EACH_ENTRY(p, radau->companions, line) {
            double *const span = &radau->gauges.span[radau->companions.index[p]];
            *span = MAX(*span, MIN(highest, most_borrowed));
        }
    }
}

void cph_blame(const Radau *radau, const double *weights) {
    System *const system = radau->system;
    double worst = 0;
    for (int32_t k = 0; k < radau->n && worst < HUGE_VAL; k++) {
        const double size = (fabs(system->step[k][END]) - radau->gauges.noise[k]) * weights[k];
        if (!(size <= worst)) {
            worst = isnan(size) ? HUGE_VAL : size;
            system->culprit = k;
        }
    }
}

/* One sample may cancel by chance, so the last ones fade only slowly, unless the step has grown. */
static void take_probe_noise(Radau *radau, double growth) {
    const double fading = 0.3 / MAX(growth * growth, 1);
    const Watch *const probes = radau->problem.probes;
    const Program *const program = &probes->program;
    cph_evaluate(program, probes->frame, radau->t, radau->now, radau->how, radau->probe_values);
    for (int32_t lane = 0; lane < LANES; lane++) {
        for (int32_t k = 0; k < program->inputs.count; k++)
            probes->frame[1 + k] =
                radau->now[program->inputs.at[k]] + radau->quiet[program->inputs.at[k]][lane];
        cph_evaluate(program, probes->frame, radau->t, NULL, radau->how, probes->values);
        for (int32_t k = 0; k < program->sums.lines; k++) {
            const double noise = smaller(noise_margin * fabs(probes->values[k] - radau->probe_values[k]),
                                         0.1 * larger(radau->largest, 0.1));
            radau->probe_noise[k] = larger(noise, (lane ? 1 : fading) * radau->probe_noise[k]);
            radau->is_noisy |=
                radau->probe_noise[k] >
                0.01 * allowed_error(radau, 1, fabs(radau->probe_values[k]), radau->probe_peaks[k]);
        }
    }
}

void cph_take_noise(Radau *radau, double h) {
    const System *const system = radau->system;
    radau->is_noisy = false;
    for (int32_t k = 0; k < radau->n; k++) {
        const double scale = system->recording->scale[k];
        /* A solution with more noise than this would mean nothing. */
        const double most = (system->is_state[k] ? 1e-4 : 1e-2) * larger(radau->largest, 0.1) * scale;
        const double noise =
            smaller(cph_largest_lane(&radau->quiet[k]) + DBL_EPSILON * fabs(radau->now[k]), most);
        radau->gauges.noise[k] = noise_margin * noise;
        radau->is_noisy |=
            !system->is_output[k] &&
            noise > 0.01 * allowed_error(radau, scale, fabs(radau->now[k]), radau->gauges.span[k]);
    }
    take_probe_noise(radau, h / radau->noise_h);
}
