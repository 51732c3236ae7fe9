/* Searches for an operating point, or for the solution across a jump. Newton's method is tried first; then
 * with each step cut at the first corner (Katzenelson, 1965); then by pseudo-transient continuation (Kelley
 * and Keyes, 1998), which is gmin stepping about a moving centre; then the same with a lag in each control,
 * which lets an ideal amplifier swing to its other rail; then by source stepping; and then from other
 * guesses.
 *
 * A quotient is left out of a blind first step, so a load of P/v starts from its open circuit, and finds its
 * upper root. */
#include "solver/method/newton.h"

#include <math.h>

enum { FEW_CORNERS = 64 }; /* A search by corners passes one at a time, so among more it comes late. */

/* Iterations: from a guess; where each may stop at a corner; for each shunt; and for each share of the
 * sources. */
enum { MOST_PLAIN = 100, MOST_CAUTIOUS = 300, MOST_BY_SHUNT = 12, MOST_BY_SHARE = 20 };
enum { MOST_STRIDES = 2000 }; /* Of a continuation. */

/* A device is turned on by raising its voltage until it carries this current, but no higher than this. */
static const double on_current = 1e-4, highest_on = 1;

/* Returns false, and compiles nothing, unless the corners are as few or as many as the strategy wants. */
static bool compile_corners(Newton *newton, bool wants_few) {
    const Tape *const tape = &newton->system->recording->tape;
    Indices conditions = {0};
    for (cph_node node = 0; node < newton->system->recording->first_output; node++)
        if (tape->records.at[node].op >= CPH_REGION)
            PUSH(conditions, tape->records.at[node].condition);
    const bool suits = (conditions.count <= FEW_CORNERS) == wants_few;
    if (suits)
        newton->corners = cph_compile(tape, conditions.at, conditions.count, false);
    cph_free(conditions.at);
    return suits;
}

/* Under too small a shunt, a mode that should grow turns back instead. A stride that goes against the last is
 * therefore refused, but only once, since near a solution both may be noise. */
static bool turns_back(const Newton *newton) {
    const System *const system = newton->system;
    double product = 0;
    for (int32_t k = 0; k < system->size; k++) {
        const int32_t place = system->place[k];
        const double stride = (newton->z[place] - newton->kept[place]) / system->recording->scale[k];
        product += stride * newton->last_stride[k];
        newton->last_stride[k] = stride;
    }
    if (product < 0)
        CLEAR(newton->last_stride, system->size);
    return product < 0;
}

/* The shunt, in siemens, falls after each success, and faster where one update was enough. It rises after
 * each failure. Below the least it is taken away, and if that fails it comes back. */
static bool by_pseudo_transient(Newton *newton) {
    const double first = 1e-2, least = 1e-14, returning = 1e-13, most = 1e12;
    const double fall = 3, fast_fall = 30, rise = 6;
    newton->shunt = first;
    CLEAR(newton->last_stride, newton->length);
    for (int32_t round = 0; round < MOST_STRIDES && newton->shunt < most; round++) {
        if (!cph_iterate(newton, MOST_BY_SHUNT) ||
            (newton->is_careful && newton->shunt > 0 && turns_back(newton))) {
            COPY(newton->z, newton->kept, newton->length);
            newton->shunt = newton->shunt > 0 ? newton->shunt * rise : returning;
            newton->is_careful |= newton->shunt == returning;
            continue;
        }
        COPY(newton->kept, newton->z, newton->length);
        if (cph_update_modes(newton, false))
            continue;
        if (newton->shunt == 0)
            return true;
        newton->shunt = newton->shunt > least ? newton->shunt / (newton->rounds ? fall : fast_fall) : 0;
    }
    return false;
}

/* The stride is a share of the sources. It grows after each success, and is cut after each failure. */
static bool by_source_stepping(Newton *newton) {
    const double first = 0.01, least = 1e-10, growth = 1.5, cut = 0.25;
    if (!cph_evaluate_once(newton))
        return false;
    for (int32_t k = 0; k < newton->basis->size; k++)
        newton->sources[k] = newton->basis->vector[k][0];
    double reached = 0;
    double stride = first;
    for (int32_t round = 0; round < MOST_STRIDES && reached < 1 && stride > least; round++) {
        newton->source_share = smaller(reached + stride, 1);
        const bool converged = cph_solve_with_modes(newton, MOST_BY_SHARE);
        COPY(converged ? newton->kept : newton->z, converged ? newton->z : newton->kept, newton->length);
        reached = converged ? newton->source_share : reached;
        stride *= converged ? growth : cut;
    }
    return reached == 1;
}

typedef enum {
    OPENED,
    PLAIN,
    BY_CORNERS,
    PSEUDO_TRANSIENT,
    WITH_LAGS,
    SOURCE_STEPPING,
    BY_MANY_CORNERS,
    FROM_ELSEWHERE,
    AS_SPICE,
    STRATEGY_COUNT
} Strategy;

static bool has_quotient(const Equations *equations) {
    for (int32_t k = 0; k < equations->batches.count; k++)
        if (equations->batches.at[k].is_quotient)
            return true;
    return false;
}

/* As in SPICE, each device starts with its first junction conducting, whatever the voltages around it are. */
static void turn_devices_on(const Newton *newton) {
    enum { BISECTIONS = 10 };
    const System *const system = newton->system;
    const Recording *const recording = system->recording;
    const cph_model *const model = recording->model;
    Indices places = {0};
    Indices currents = {0};
    bool is_on = false;
    for (int32_t k = 0, edge = 0; k < MIN(system->size, model->unknowns); k++) {
        for (; edge <= cph_edge_of(model, k); edge++)
            is_on &= !cph_edge(model, edge).starts_element;
        if (is_on || !cph_is_nonlinear_conductor(recording, k) ||
            recording->tape.records.at[recording->i[cph_edge_of(model, k)]].has_rate)
            continue;
        is_on = true;
        newton->z[system->place[k]] = highest_on / 2;
        PUSH(places, system->place[k]);
        PUSH(currents, recording->i[cph_edge_of(model, k)]);
    }
    Program program = cph_compile(&recording->tape, currents.at, currents.count, false);
    double *const values = NEW(double, currents.count + program.frame_size);
    for (int32_t round = 0; round < BISECTIONS; round++) {
        cph_evaluate(&program, values + currents.count, newton->problem->t, newton->z, NONE_FROZEN, values);
        for (int32_t k = 0; k < places.count; k++)
            newton->z[places.at[k]] +=
                ldexp(fabs(values[k]) < on_current ? highest_on : -highest_on, -2 - round);
    }
    cph_program_free(&program);
    FREE_ALL(places.at, currents.at, values);
}

static bool try_strategy(Newton *newton, Strategy strategy) {
    System *const system = newton->system;
    const Tape *const tape = &system->recording->tape;
    const bool is_large = system->size > LARGE_SYSTEM;
    const bool by_corners = strategy == BY_CORNERS || strategy == BY_MANY_CORNERS;
    if (strategy == OPENED && !(newton->problem->is_blind && has_quotient(&system->equations)))
        return false;
    if (by_corners && (is_large || !compile_corners(newton, strategy == BY_CORNERS)))
        return false;
    COPY(newton->z, newton->problem->z, newton->length);
    COPY(tape->modes, newton->modes, tape->conditions.count);
    /* A guess of 0 may be a pole, or the edge of a domain. */
    for (int32_t k = 0; strategy == FROM_ELSEWHERE && k < system->size; k++)
        newton->z[system->place[k]] += (0.3 + 0.01 * (k % 17)) * system->recording->scale[k];
    if (strategy == AS_SPICE)
        turn_devices_on(newton);
    COPY(newton->kept, newton->z, newton->length);
    newton->basis = cph_basis(system, strategy <= PLAIN || is_large ? system->settling : BASIS_EDGES);
    newton->shunt = 0;
    newton->source_share = 1;
    newton->stops_at_corners = by_corners;
    newton->is_bounded = strategy == PSEUDO_TRANSIENT && newton->basis->kind != BASIS_EDGES;
    newton->is_careful = newton->problem->must_jump;
    newton->lags = strategy == WITH_LAGS;
    newton->omission = strategy == OPENED          ? OMITS_QUOTIENTS
                       : newton->problem->is_blind ? OMITS_UNDEFINED
                                                   : OMITS_NOTHING;
    /* Once a run is under way, a jump's side may be all that remembers the state of a switch. */
    const bool has_past = newton->problem->s > 0 && !newton->problem->is_blind;
    newton->how = strategy == FROM_ELSEWHERE && !has_past ? NONE_FROZEN : JUMPS_FROZEN;
    switch (strategy) {
    case PSEUDO_TRANSIENT:
    case WITH_LAGS: return by_pseudo_transient(newton);
    case SOURCE_STEPPING: return by_source_stepping(newton);
    default: return cph_solve_with_modes(newton, strategy <= PLAIN ? MOST_PLAIN : MOST_CAUTIOUS);
    }
}

bool cph_settle(System *system, const Settling *problem) {
    Newton newton = cph_newton(system, problem);
    const bool is_simple = system->equations.is_linear && !system->recording->tape.conditions.count;
    bool solved = problem->must_jump && !is_simple &&
                  (try_strategy(&newton, PSEUDO_TRANSIENT) || try_strategy(&newton, WITH_LAGS));
    int32_t first_culprit = -1;
    for (Strategy strategy = OPENED; strategy < (is_simple ? BY_CORNERS : STRATEGY_COUNT) && !solved;
         strategy++) {
        solved = try_strategy(&newton, strategy);
        first_culprit = strategy == PLAIN ? system->culprit : first_culprit;
    }
    if (solved) {
        COPY(problem->z, newton.z, newton.length);
        if (system->has_charges)
            COPY(problem->charges, newton.charges, system->rates);
    } else {
        system->culprit = first_culprit;
    }
    cph_newton_free(&newton);
    return solved;
}

/* SPICE starts with its junctions conducting, so that guess comes first, and finds what SPICE finds. */
void cph_search_on(System *system, const Settling *problem, void *judge,
                   bool (*is_content)(void *judge, const double *z)) {
    static const Strategy others[] = {AS_SPICE, PSEUDO_TRANSIENT, WITH_LAGS, FROM_ELSEWHERE, SOURCE_STEPPING};
    Newton newton = cph_newton(system, problem);
    for (int32_t k = 0; k < COUNT_OF(others); k++)
        if (try_strategy(&newton, others[k]) && is_content(judge, newton.z))
            break;
    cph_newton_free(&newton);
}
