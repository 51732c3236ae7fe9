/* A system's equations, and their evaluation. */
#include "solver/method/basis.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

enum { RANDOM_ERRORS = 256 };

static const double rounding = 4 * DBL_EPSILON;

void cph_fail_in(const cph_model *model, int32_t edge, double t, const char *what) {
    char when[40] = "";
    if (!isnan(t))
        snprintf(when, sizeof when, "at t = %.9g", t);
    if (edge < 0)
        cph_fail(STATUS_FAILED, "%s%s%s", when, *when ? ": " : "", what);
    cph_fail(STATUS_FAILED, "%s%sin %.*s: %s", when, *when ? ", " : "",
             SPAN(cph_listed(model->edge_names, edge)), what);
}

void cph_fail_at(const System *system, double t, const char *what) {
    const cph_model *const model = system->recording->model;
    const bool is_known = system->culprit >= 0 && system->culprit < model->unknowns;
    cph_fail_in(model, is_known ? cph_edge_of(model, system->culprit) : -1, t, what);
}

/* Each rate of an index-1 form is that of one variable, whose place among the unknowns it takes. */
static void assign_places(System *system, bool states_given) {
    const Tape *const tape = &system->recording->tape;
    system->place = NEW(int32_t, system->size);
    for (int32_t k = 0; k < system->size; k++)
        system->place[k] = k;
    for (int32_t k = 0; k < system->rates; k++) {
        const Record *const charge = &tape->records.at[tape->records.at[tape->rates.at[k]].a];
        if (charge->has_rate || (states_given && charge->op != CPH_VARIABLE))
            cph_fail(STATUS_FAILED, "these equations take a derivative that this solver cannot");
        if (states_given)
            system->place[charge->a] = tape->variable_count + k;
    }
}

/* The compiler has refused such a value in the netlist, so it comes from a tunable one. */
static void check_coefficients(System *system) {
    const Sparse *const sums = &system->equations.sums;
    for (int32_t p = 0; p < sums->start[sums->lines]; p++) {
        if (isfinite(sums->value[p]))
            continue;
        system->culprit = sums->index[p] <= system->size ? sums->index[p] - 1 : -1;
        cph_fail_at(system, 0,
                    "a coefficient is not finite; a tunable value must not make a short circuit or a "
                    "coupling of 1 or more, nor leave the range that a module gives it");
    }
}

static void list_charges(System *system) {
    const Equations *const equations = &system->equations;
    const Sparse *const sums = &equations->sums;
    bool *const is_late = NEW(bool, equations->frame_size);
    Products terms[2] = {{0}};
    Products slopes = {0};
    for (int32_t k = 0; k < system->rates; k++) {
        bool *const late = &is_late[1 + system->size + k];
        EACH_ENTRY(p, *sums, system->size + k)
            *late |= sums->index[p] > equations->one;
        PUSH(system->charge_lists[*late], k);
        EACH_ENTRY(p, *sums, system->size + k) {
            PUSH(terms[*late], (Product){k, sums->index[p], equations->one, sums->value[p]});
            EACH_ENTRY(q, equations->slopes, sums->index[p]) {
                PUSH(slopes,
                     (Product){k, equations->slopes.index[q], equations->slope_slot[q], sums->value[p]});
                system->is_state[equations->slopes.index[q]] = true;
            }
        }
    }
    for (int32_t k = 0; k < equations->batches.count; k++)
        for (int32_t m = 0; m < equations->batches.at[k].input_count * equations->batches.at[k].room; m++)
            system->runs_twice |= is_late[equations->batches.at[k].inputs[m]];
    for (int32_t k = 0; k < COUNT_OF(terms); k++)
        system->charge_sums[k] = cph_sums(&terms[k], equations->one, system->rates, false);
    system->charge_slopes = cph_sums(&slopes, equations->one, system->rates, true);
    cph_free(is_late);
}

static void find_outputs(System *system) {
    const Equations *const equations = &system->equations;
    const cph_model *const model = system->recording->model;
    bool *const is_shared = NEW(bool, equations->inputs);
    for (int32_t row = 0; row < equations->sums.lines; row++)
        EACH_ENTRY(p, equations->sums, row)
            EACH_ENTRY(q, equations->slopes, equations->sums.index[p])
                is_shared[equations->slopes.index[q]] |= equations->slopes.index[q] != row;
    for (int32_t k = 0; k < system->conditions.inputs.count; k++)
        is_shared[system->conditions.inputs.at[k]] = true;
    for (int32_t k = 0; k < MIN(system->size, model->unknowns); k++)
        system->is_output[k] = !is_shared[k] && is_given_by_own_row(cph_edge(model, cph_edge_of(model, k)));
    cph_free(is_shared);
}

static uint32_t hash_of(uint32_t item, uint32_t seed) {
    const uint32_t hash = (item + 1) * 2654435761U + seed * 2246822519U;
    return (hash ^ hash >> 15) * 3266489917U;
}

/* Each is of either sign, and from 0.5 to 1.5 roundings in size. */
static Quad *random_errors(void) {
    Quad *const errors = cph_quads(RANDOM_ERRORS);
    for (uint32_t k = 0; k < LANES * RANDOM_ERRORS; k++) {
        const uint32_t hash = hash_of(k, 1);
        errors[k / LANES][k % LANES] =
            (hash & 1U << 20 ? rounding : -rounding) * (0.5 + (hash >> 24) / 256.0);
    }
    return errors;
}

/* Items that are near each other never get the same error, which would cancel between them. */
static const Quad *random_error(const System *system, int32_t item, uint32_t seed) {
    const uint32_t hash = hash_of(0, seed);
    return &system->errors[((uint32_t)item * (hash >> 16 | 1) + (hash >> 24)) % RANDOM_ERRORS];
}

void cph_system(System *system, const Recording *recording, bool states_given) {
    const Tape *const tape = &recording->tape;
    const int32_t size = tape->variable_count;
    const int32_t rates = tape->rates.count;
    const int32_t conditions = tape->conditions.count;
    *system = (System){.recording = recording,
                       .conditions = cph_compile(tape, tape->conditions.at, conditions, false),
                       .size = size,
                       .rates = rates,
                       .has_charges = !states_given && rates,
                       .charges = cph_quads((size_t)rates),
                       .step = cph_quads((size_t)size + (size_t)rates),
                       .change = cph_quads((size_t)rates),
                       .sparsest = states_given ? BASIS_EDGES : BASIS_COUNT,
                       .settling = BASIS_EDGES,
                       .is_state = NEW(bool, size + rates),
                       .is_output = NEW(bool, size),
                       .condition_values = NEW(double, conditions),
                       .condition_peaks = NEW(double, conditions),
                       .condition_highs = NEW(double, conditions),
                       .condition_noise = NEW(double, conditions),
                       .errors = random_errors(),
                       .culprit = -1};
    assign_places(system, states_given);
    cph_node *const roots = NEW(cph_node, size + rates);
    COPY(roots, recording->f, size);
    for (int32_t k = 0; k < rates; k++)
        roots[size + k] = tape->records.at[tape->rates.at[k]].a;
    system->equations = cph_equations(tape, roots, size + rates);
    cph_free(roots);
    check_coefficients(system);
    list_charges(system);
    find_outputs(system);
    system->condition_frame = NEW(double, system->conditions.frame_size);
    system->condition_errors = NEW(double, system->conditions.frame_size);
    system->source_peaks = NEW(double, system->equations.timed.count);
    if (size > LARGE_SYSTEM)
        system->settling = cph_sparsest_basis(system);
}

void cph_retune_system(System *system, Recording *recording) {
    cph_retune(recording);
    cph_refresh_equations(&system->equations);
    cph_refresh(&system->conditions);
}

bool cph_leave_nodes(System *system) {
    const bool can = system->settling == BASIS_NODES;
    system->settling = can ? BASIS_TWIGS : system->settling;
    return can;
}

/* For a header that does not state the fact. It keeps the tolerance that its release gave it. */
static bool looks_compact(const System *system) {
    const Equations *const equations = &system->equations;
    const Sparse *const sums = &equations->sums;
    for (int32_t p = sums->start[system->size]; p < sums->start[sums->lines]; p++) {
        const int32_t slot = sums->index[p];
        if (equations->slopes.start[slot + 1] - equations->slopes.start[slot] < 3)
            continue;
        const Batch *batch = equations->batches.at + equations->batches.count - 1;
        while (batch->first_output > slot)
            batch--;
        if (batch->has_regions)
            return true;
    }
    return false;
}

const char *cph_compact_model(const System *system) {
    const cph_model *const model = system->recording->model;
    const char *const statement = model->edge_codes + EDGE_CODE_SIZE * (ptrdiff_t)model->edges;
    if (*statement != ';')
        return looks_compact(system) ? "some element" : NULL;
    return statement[1] ? statement + 1 : NULL;
}

static void sum_frame(const System *system, const Sums *sums, Quad *out, uint32_t noise) {
    const Quad *const frame = system->equations.frame;
    system->equations.loops->sum(sums, frame, frame, out);
    for (int32_t group = 0, own = 0; noise && group < sums->groups.count; group++) {
        const int32_t length = sums->groups.at[group].length;
        for (int32_t k = 0; k < sums->groups.at[group].count; k++, own += length + 1) {
            Quad error = SPREAD(0);
            for (int32_t term = own + 1; term <= own + length; term++)
                error += sums->factors[term] * *random_error(system, term, noise) * frame[sums->places[term]];
            out[sums->places[own]] += error;
        }
    }
}

static void add_charges(const System *system, const Pass *pass, int32_t kind) {
    const Indices *const listed = &system->charge_lists[kind];
    if (!listed->count)
        return;
    sum_frame(system, &system->charge_sums[kind], system->charges, pass->noise ? pass->noise + 1 : 0);
    if (pass->w)
        system->equations.loops->mix_lanes(listed, pass->w, system->charges, pass->base,
                                           system->equations.frame + 1 + system->size);
}

int32_t cph_evaluate_system(System *system, const Basis *basis, const Pass *pass) {
    const Equations *const equations = &system->equations;
    int32_t news = 0;
    if (basis)
        sum_frame(system, &basis->loops, equations->frame, pass->noise);
    add_charges(system, pass, 0);
    if (system->runs_twice && pass->w) {
        cph_run_kernels(equations, EXPONENTS_WATCHED, false, 0);
        add_charges(system, pass, 1);
    }
    news =
        cph_run_busy_kernels(equations, pass->limiting, pass->with_slopes, pass->counted_lanes, pass->slack);
    if (pass->omission != OMITS_NOTHING && cph_omit_laws(equations, pass->omission == OMITS_QUOTIENTS))
        news |= HAS_OMITTED;
    add_charges(system, pass, 1);
    if (basis)
        sum_frame(system, &basis->rows, basis->vector, pass->noise ? pass->noise + 2 : 0);
    return news;
}

void cph_charges_at(System *system, double t, const double *z, double *charges) {
    cph_load(&system->equations, t, z, ALL_FROZEN);
    cph_evaluate_system(system, NULL, &(Pass){.limiting = EXPONENTS_NOTED});
    for (int32_t k = 0; k < system->rates; k++)
        charges[k] = system->charges[k][0];
}

void cph_charge_change(const System *system) {
    system->equations.loops->sum(&system->charge_slopes, system->equations.frame, system->step,
                                 system->change);
}

void cph_note_sources(const System *system) {
    const Equations *const equations = &system->equations;
    for (int32_t k = 0; k < equations->timed.count; k++) {
        const double size = fabs(equations->frame[equations->timed.at[k].result][0]);
        system->source_peaks[k] =
            size > system->source_peaks[k] && size < HUGE_VAL ? size : system->source_peaks[k];
    }
}

/* The time is rounded too. A source that passes through 0 may be a difference of large terms, so it counts at
 * its peak. */
void cph_disturb_sources(const System *system, uint32_t seed, Evaluation how) {
    const Equations *const equations = &system->equations;
    const Quad times = equations->frame[0] * (1 + rounding * (Quad){1, -1, 0.5, -0.75});
    cph_note_sources(system);
    cph_set_times(equations, &times, how);
    for (int32_t k = 0; k < equations->timed.count; k++)
        equations->frame[equations->timed.at[k].result] +=
            system->source_peaks[k] * *random_error(system, k, seed);
}
