/* A mode is the side that a switch or a comparison keeps to, until an event changes it. */
#ifndef SOLVER_METHOD_MODES_H
#define SOLVER_METHOD_MODES_H

#include "solver/method/system.h"

void cph_evaluate_conditions(System *system, double t, const double *z, Evaluation how);
void cph_bound_conditions(System *system,
                          Evaluation how); /* After that: how much of each is only rounding. */
void cph_reset_modes(System *system, double t, const double *z);
int32_t cph_edge_of_mode(const System *system, int32_t condition); /* Whose law holds it, or -1. */

/* How far a condition is on the side that its mode keeps to. It is negative when the mode should change.
 *
 * A value within rounding of 0 counts as 0, which is false. The two thresholds keep noise from flipping it.
 * The lower goes by positive values alone: an ideal diode may block kilovolts, and conduct at a microvolt. */
static inline double cph_margin(const System *system, int32_t condition, double value) {
    const double least_share = 1e-12, least_size = 1e-15; /* Of a condition, to count as above 0. */
    /* That share is of no more than this, since an exponential that is clamped may rise to any size. */
    const double most_size = 1e3;
    const double least = 2 * system->condition_noise[condition] + least_size;
    return system->recording->tape.modes[condition]
               ? value - (least_share * smaller(system->condition_highs[condition], most_size) + least)
               : 2 * (least_share * smaller(system->condition_peaks[condition], most_size) + least) - value;
}

#endif
