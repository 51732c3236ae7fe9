/* A select or a jump keeps to one side, its mode, so that each step sees smooth equations. */
#include "solver/method/modes.h"

void cph_evaluate_conditions(System *system, double t, const double *z, Evaluation how) {
    cph_evaluate(&system->conditions, system->condition_frame, t, z, how, system->condition_values);
}

void cph_bound_conditions(System *system, Evaluation how) {
    cph_bound_rounding(&system->conditions, system->condition_frame, how, system->condition_errors,
                       system->condition_noise);
}

void cph_reset_modes(System *system, double t, const double *z) {
    const Tape *const tape = &system->recording->tape;
    cph_evaluate_conditions(system, t, z, NONE_FROZEN);
    cph_bound_conditions(system, NONE_FROZEN);
    for (int32_t k = 0; k < tape->conditions.count; k++) {
        tape->modes[k] = false;
        tape->modes[k] = cph_margin(system, k, system->condition_values[k]) < 0;
    }
}

/* The same formula has the same digest, wherever it is on the tape. */
static uint64_t digest_of(const Record *record, const uint64_t *digests) {
    cph_node operands[3];
    uint64_t digest = 0;
    memcpy(&digest, &record->k, sizeof digest);
    digest += record->op + (record->op == CPH_VARIABLE ? (uint64_t)record->a << 8U : 0);
    for (int32_t k = cph_operands(record, operands); k >= 0; k--) {
        digest = (digest ^ (k ? digests[operands[k - 1]] : 0)) * 0x9E3779B97F4A7C15U;
        digest ^= digest >> 29U;
    }
    return digest;
}

/* Emitted code records the laws a second time for the ports, so a condition is known by its formula. What
 * depends on time alone may have been replayed in one copy only, and is left out. */
int32_t cph_edge_of_mode(const System *system, int32_t condition) {
    const Recording *const recording = system->recording;
    const Tape *const tape = &recording->tape;
    if (condition >= tape->conditions.count)
        return -1;
    uint64_t *const digests = NEW(uint64_t, tape->records.count);
    bool *const touched = NEW(bool, tape->records.count);
    int32_t found = -1;
    for (cph_node node = 0; node < tape->records.count; node++)
        digests[node] =
            tape->records.at[node].kind == KIND_TIME ? 1 : digest_of(&tape->records.at[node], digests);
    for (cph_node node = 0; node < tape->records.count; node++) {
        const Record *const record = &tape->records.at[node];
        cph_node operands[3];
        touched[node] =
            record->op >= CPH_SELECT && digests[record->condition] == digests[tape->conditions.at[condition]];
        for (int32_t k = cph_operands(record, operands); k-- > 0;)
            touched[node] |= touched[operands[k]];
    }
    for (int32_t edge = recording->model->edges - 1; edge >= 0; edge--) {
        const Quantity unknown = cph_edge(recording->model, edge).unknown;
        const bool gives_current = unknown == UNKNOWN_VOLTAGE || unknown == UNKNOWN_FLUX;
        found = touched[(gives_current ? recording->i : recording->v)[edge]] ? edge : found;
    }
    FREE_ALL(digests, touched);
    return found;
}
