/* The error of a Radau step.
 *
 * For the states it is the defect of the rates at the step's start (Hairer and Wanner, IV.8), filtered twice
 * through the step's own equations. So a mode that dies within the step counts only by what it leaves behind.
 *
 * Probes and conditions are read between the stages too. For them it is how far the cubic is from the
 * solution at the checkpoint (Enright, 1989). So it is for the other inputs of a law that is not linear,
 * which magnifies their errors. */
#include "solver/method/radau.h"

#include <float.h>
#include <math.h>

/* A smooth solution's defect at the start is this many times the error of its cubic. */
static const double defect_ratio = 4.7;
static const double small_error = 0.1; /* A second filter would change no step. */
/* One that leaves this share of the error has found no stiff mode, and the next few steps do without it. */
static const double idle_filter = 0.8;
enum { FILTER_REST = 8 };
/* A junction with no capacitance snaps off. That edge is followed only this much closer than the states need,
 * and so is the voltage of a switch, whose law is linear between events. */
static const double most_magnified = 300;

/* The system's step becomes what the rates in `change` would do, if they were added throughout the step. */
static double respond(const Radau *radau) {
    const System *const system = radau->system;
    const Basis *const basis = radau->basis;
    system->equations.loops->sum(&basis->by_rates, system->equations.frame, system->change, basis->vector);
    radau->solver->filter(radau->solver);
    cph_spread(system, basis);
    return system->equations.loops->measure_states(&radau->gauges, system->step);
}

/* It need not be known closely where it is below the other errors. */
static double state_error(Radau *radau, double h, double others) {
    const System *const system = radau->system;
    const VectorLoops *const loops = system->equations.loops;
    const double *const start_rates = radau->now + radau->n;
    double back[STAGES];
    if (!radau->rates)
        return 0;
    parabola_weights(0, back);
    const Quad defect = (Quad){-back[0], -back[1], -back[2], 1} / (real_root * defect_ratio);
    loops->blend_lanes(system->equations.frame + 1 + radau->n, start_rates, radau->rates, &defect,
                       system->change);
    const double once = respond(radau);
    if (once <= larger(small_error, others) || once == HUGE_VAL || (once <= 1 && radau->filter_rest-- > 0))
        return once;
    cph_charge_change(system);
    loops->blend_lanes(system->change, start_rates, radau->rates, &(Quad){0, 0, 1 / h, 0}, system->change);
    const double twice = respond(radau);
    radau->filter_rest = twice > idle_filter * once ? FILTER_REST : 0;
    return twice;
}

/* At a restart, what is not a state may have jumped. After a rejection, it may carry the last step's error,
 * which no shorter step would cure. */
static void choose_starts(const Radau *radau) {
    const Equations *const equations = &radau->system->equations;
    StartChoice choice = {.slack = 1e-3 * radau->problem.tolerance.relative,
                          .is_state = radau->gauges.is_state};
    parabola_weights(0, choice.back);
    cubic_weights(nodes[CHECK], choice.cubic);
    equations->loops->choose_starts(&choice, equations->frame + 1, radau->length, radau->starts);
}

void cph_find_law_inputs(Radau *radau) {
    enum { OF_LAW = 1, OF_JUNCTION = 2, OF_SWITCH = 4 };
    const Equations *const equations = &radau->system->equations;
    uint8_t *const readers = NEW(uint8_t, equations->frame_size);
    for (int32_t k = 0; k < equations->batches.count; k++) {
        const Batch *const batch = &equations->batches.at[k];
        for (int32_t m = 0; m < batch->input_count * batch->room; m++)
            readers[batch->inputs[m]] |= batch->exponents     ? OF_JUNCTION
                                         : batch->is_straight ? OF_SWITCH
                                                              : OF_LAW;
    }
    for (int32_t k = 0; k < radau->n; k++) {
        if (readers[1 + k] & OF_LAW && !radau->system->is_state[k])
            PUSH(radau->law_inputs, k);
        if (readers[1 + k] & (OF_JUNCTION | OF_SWITCH) && !radau->system->is_state[k])
            PUSH(radau->junction_inputs, k);
    }
    /* A compact model's own conditions read all its inputs, and are seldom near to changing. */
    const Program *const conditions = &radau->system->conditions;
    bool *const is_compared = NEW(bool, conditions->frame_size);
    const bool is_compact = cph_compact_model(radau->system) != NULL;
    for (int32_t k = 0; k < conditions->sums.lines; k++)
        EACH_ENTRY(p, conditions->sums, k)
            is_compared[conditions->sums.index[p]] = true;
    for (int32_t k = 0; k < conditions->inputs.count; k++)
        if (!is_compact || is_compared[1 + k] || !(readers[1 + conditions->inputs.at[k]] & OF_JUNCTION))
            PUSH(radau->condition_inputs, conditions->inputs.at[k]);
    FREE_ALL(readers, is_compared);
}

/* Rates among the inputs are passed over. */
static double cubic_error(const Radau *radau, const Indices *inputs, const double cubic[STAGES]) {
    double worst = 0;
    for (int32_t m = 0; m < inputs->count && inputs->at[m] < radau->n; m++) {
        const int32_t k = inputs->at[m];
        const Quad *const own = &radau->system->equations.frame[1 + k];
        const double miss = fabs((*own)[CHECK] - blend(own, radau->starts[k], cubic));
        const double error = (miss - radau->gauges.noise[k]) * radau->gauges.weight[k];
        worst = MAX(error, worst);
    }
    return worst;
}

static double probe_error(const Radau *radau, const double cubic[STAGES]) {
    const Watch *const probes = radau->problem.probes;
    const Program *const program = &probes->program;
    const Quad *const frame = radau->system->equations.frame;
    double worst = 0;
    for (int32_t k = 0; k < program->inputs.count; k++)
        probes->frame[1 + k] = frame[1 + program->inputs.at[k]][CHECK];
    cph_evaluate(program, probes->frame, frame[0][CHECK], NULL, radau->how, radau->probe_values);
    for (int32_t k = 0; k < program->inputs.count; k++)
        probes->frame[1 + k] =
            blend(&frame[1 + program->inputs.at[k]], radau->starts[program->inputs.at[k]], cubic);
    cph_evaluate(program, probes->frame, frame[0][CHECK], NULL, radau->how, probes->values);
    for (int32_t k = 0; k < program->sums.lines; k++) {
        const double size = MIN(fabs(probes->values[k]), most_trusted * radau->probe_peaks[k]);
        const double allowed =
            allowed_error(radau, 1, size, radau->probe_peaks[k]) + 16 * DBL_EPSILON * radau->largest;
        worst = larger(worst,
                       (fabs(probes->values[k] - radau->probe_values[k]) - radau->probe_noise[k]) / allowed);
    }
    return worst;
}

double cph_estimate_error(Radau *radau, double h, bool doubts_start) {
    double cubic[STAGES];
    cubic_weights(nodes[CHECK], cubic);
    COPY(radau->starts, radau->now, radau->length);
    if (doubts_start)
        choose_starts(radau);
    const double others =
        larger(larger(cubic_error(radau, &radau->law_inputs, cubic), cph_phase_error(radau)),
               larger(cubic_error(radau, &radau->condition_inputs, cubic), probe_error(radau, cubic)));
    const double error = state_error(radau, h, others);
    if (error > 1)
        cph_blame(radau, radau->gauges.state_weight);
    return larger(larger(error, others),
                  smaller(cubic_error(radau, &radau->junction_inputs, cubic), most_magnified * error));
}
