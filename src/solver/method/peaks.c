/* What may pass between the stages of a step unseen. A rectifier whose capacitor is nearly full conducts only
 * at the crest of its source, and until then nothing in the states or the probes calls for a short step. */
#include "solver/method/radau.h"

#include <math.h>

static const double most_phase = 1;   /* In radians, for one step. */
static const double least_crest = 2;  /* Of an exponent. Below this, a junction is off. */
static const double least_excess = 1; /* Of a crest over the stages. */
/* An exponent whose cubic misses the checkpoint by this share of its fall from the crest has turned a corner.
 */
static const double smoothness = 0.01;

double cph_phase_error(const Radau *radau) {
    const Equations *const equations = &radau->system->equations;
    double phase = 0;
    const bool may_hide = !equations->is_linear || radau->system->conditions.sums.lines;
    for (int32_t k = 0; may_hide && k < equations->timed.count; k++) {
        const Instruction *const in = &equations->timed.at[k];
        if (in->op == CPH_SIN || in->op == CPH_COS)
            phase = larger(phase, fabs(equations->frame[in->a][END] - equations->frame[in->a][0]));
    }
    phase /= (1 - nodes[0]) * most_phase;
    return phase * phase * phase * phase;
}

/* Where the quartic through an exponent's samples is highest, if that is well above them all; else 1. */
static double crest_of(const Quad *stages, double start, double highest, double miss) {
    enum { PLACES = 64 };
    const double unit =
        nodes[CHECK] * (nodes[CHECK] - nodes[0]) * (nodes[CHECK] - nodes[1]) * (nodes[CHECK] - 1);
    double crest = larger(highest + least_excess, least_crest);
    double place = 1;
    for (int32_t k = 1; k < PLACES; k++) {
        const double theta = (double)k / PLACES;
        double weights[STAGES];
        cubic_weights(theta, weights);
        const double value = blend(stages, start, weights) +
                             miss / unit * theta * (theta - nodes[0]) * (theta - nodes[1]) * (theta - 1);
        if (value > crest) {
            crest = value;
            place = theta;
        }
    }
    return place;
}

double cph_first_crest(const Radau *radau) {
    const Equations *const equations = &radau->system->equations;
    const double near = 0.01; /* To an end of the step. */
    double weights[3][STAGES];
    double first = 1;
    cubic_weights(near, weights[0]);
    cubic_weights(1 - near, weights[1]);
    cubic_weights(nodes[CHECK], weights[2]);
    for (int32_t k = 0; k < equations->exponent_count; k++) {
        const Quad *const own = &equations->seen[k];
        const double start = radau->start_exponents[k][0];
        const double highest = MAX(MAX(MAX((*own)[0], (*own)[1]), (*own)[CHECK]), MAX(start, (*own)[END]));
        const double fall = highest - MIN(start, (*own)[END]);
        /* No parabola rises above these samples by as much as they fall. */
        if (!(fall > least_excess && highest + fall > least_crest))
            continue;
        const double miss = (*own)[CHECK] - blend(own, start, weights[2]);
        if (fabs(miss) <= smoothness * fall && blend(own, start, weights[0]) > start &&
            blend(own, start, weights[1]) > (*own)[END])
            first = smaller(first, crest_of(own, start, highest, miss));
    }
    return first;
}

/* A junction turns on so sharply that a step across that instant is mostly rejected. So the step ends where
 * the last one's cubic brings an exponent from well below its knee to there, and the corner is at the next
 * one's start. */
double cph_step_to_turn_on(const Radau *radau, double h) {
    enum { BISECTIONS = 14 };
    const double least_knee = 10, well_past = 3;
    const Equations *const equations = &radau->system->equations;
    double at_end[STAGES];
    cubic_weights(1 + h / radau->last_h, at_end);
    for (int32_t k = 0; k < equations->exponent_count; k++) {
        const Quad *const own = &radau->last_exponents[k];
        const double knee = MAX(equations->knees[k][0], least_knee);
        if (!((*own)[END] < knee - well_past && (*own)[END] > (*own)[END - 1] &&
              blend(own, (*own)[START], at_end) > knee + well_past))
            continue;
        double before = 0;
        for (int32_t round = 0; round < BISECTIONS; round++) {
            const double middle = (before + h) / 2;
            double weights[STAGES];
            cubic_weights(1 + middle / radau->last_h, weights);
            *(blend(own, (*own)[START], weights) > knee ? &h : &before) = middle;
        }
        cubic_weights(1 + h / radau->last_h, at_end);
    }
    return h;
}
