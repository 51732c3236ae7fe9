/* The equations at rest, with the holds of .ic and .nodeset, and the search for their solution. */
#include "solver/method/resting.h"

#include "solver/method/basis.h"
#include "solver/method/modes.h"

#include <math.h>

static void add_to_rows(const Resting *rest, const int *edges, cph_node term) {
    cph_node *const f = rest->recording.f;
    for (int32_t k = 1; k <= edges[0]; k++) {
        const int32_t row = rest->row_of[edges[k] / 2];
        if (row >= 0)
            f[row] = cph_binary(edges[k] % 2 ? CPH_SUBTRACT : CPH_ADD, f[row], term);
    }
}

/* Each hold adds an equation for the voltage along its path, and an unknown. That is a current along the
 * path; or, for a hint that overrules an amplifier, a voltage in series with the amplifier. The hold of
 * an inductor's current adds an equation for that current, and a voltage in series with the inductor. */
static const int *add_holds(Resting *rest, const int *table) {
    Recording *const recording = &rest->recording;
    const cph_model *const model = recording->model;
    const int32_t count = *table++;
    cph_node *const voltages = count ? DUPLICATE(cph_node, recording->v, model->edges) : NULL;
    const int *hold = table;
    rest->held = NEW(double, count);
    model->held(rest->held, model->param);
    for (int32_t k = 0; k < count; k++, hold = cph_next_hold(hold)) {
        const cph_node extra = recording->tape.variables[model->unknowns + k];
        const int *const amplifier = frees_edge(*hold) ? hold + 2 + hold[1] : NULL;
        if (amplifier)
            voltages[*amplifier] = cph_binary(CPH_ADD, voltages[*amplifier], extra);
        add_to_rows(rest, amplifier ? amplifier + 1 : hold + 1, extra);
    }
    for (int32_t k = 0; k < count; k++, table = cph_next_hold(table)) {
        const int32_t row = model->unknowns + k;
        recording->f[row] =
            cph_unary(CPH_SHIFT, cph_signed_sum(*table == HOLD_CURRENT ? recording->i : voltages, table + 1),
                      rest->held[k]);
        if (*table == HOLD_HINT || *table == HOLD_OVERRULES)
            PUSH(rest->hints, (Hint){row, recording->f[row]});
    }
    cph_free(voltages);
    return table;
}

static void add_conserved(Resting *rest, const int *table) {
    Recording *const recording = &rest->recording;
    const cph_model *const model = recording->model;
    const int32_t count = *table++;
    const cph_node *const integrals = count ? cph_record_outputs(recording, DIFF_OPERAND) : NULL;
    for (int32_t k = 0; k < count; k++, table += 2 + table[1]) {
        const int32_t edge = table[0] / 2;
        const int32_t row = rest->row_of[edge];
        const cph_node sum =
            cph_signed_sum(integrals + (cph_edge(model, edge).is_twig ? model->edges : 0), table + 1);
        if (row >= 0)
            PUSH(rest->replacements, (Replacement){row, recording->f[row], sum, table[0] % 2});
    }
}

static bool is_regular(const Resting *rest) {
    System system;
    cph_system(&system, &rest->recording, false);
    Basis *const basis = cph_basis(&system, system.settling);
    double *const x = NEW(double, rest->size);
    for (int32_t k = 0; k < rest->size; k++)
        x[k] = (0.35 + 0.01 * (k % 23)) * rest->recording.scale[k];
    cph_linearise_at_rest(&system, basis, x);
    cph_fill_matrix(basis, 0, basis->matrix.value);
    basis->pivoting.cancellation = 1e-14;
    return cph_factor_by_lu(&system, basis, &basis->settling, &basis->settled.lu);
}

/* A tentative sum stands only where the equations would be singular without it. */
static void choose_replacements(const Resting *rest) {
    enum { MOST_TRIALS = 64 };
    cph_node *const f = rest->recording.f;
    const Replacement *const all = rest->replacements.at;
    bool has_tentative = false;
    for (int32_t k = 0; k < rest->replacements.count; k++) {
        f[all[k].row] = all[k].is_tentative ? all[k].original : all[k].sum;
        has_tentative |= all[k].is_tentative;
    }
    if (!has_tentative || is_regular(rest))
        return;
    for (int32_t k = 0; k < rest->replacements.count; k++)
        f[all[k].row] = all[k].sum;
    for (int32_t k = 0, trials = 0; k < rest->replacements.count; k++) {
        if (!all[k].is_tentative)
            continue;
        if (++trials > MOST_TRIALS)
            cph_fail(STATUS_FAILED, "the operating point is not unique, and too many controlled sources are "
                                    "involved to choose one; add uic to .tran");
        f[all[k].row] = all[k].original;
        if (!is_regular(rest))
            f[all[k].row] = all[k].sum;
    }
}

void cph_record_rest(Resting *rest, const Recording *measured, Tolerance tolerance, bool wants_inputs) {
    const cph_model *const model = measured->model;
    Recording *const recording = &rest->recording;
    *rest = (Resting){.tolerance = tolerance,
                      .size = model->unknowns + model->rest[0],
                      .row_of = cph_filled(model->edges, -1)};
    for (int32_t k = 0; k < model->unknowns; k++)
        rest->row_of[cph_edge_of(model, k)] = k;
    (wants_inputs ? cph_record_with_inputs : cph_record)(recording, model, rest->size, DIFF_ZERO);
    add_conserved(rest, add_holds(rest, model->rest));
    recording->scale = NEW(double, rest->size);
    recording->shunt = NEW(double, rest->size);
    for (int32_t k = 0; k < rest->size; k++) {
        recording->scale[k] = k < model->unknowns ? measured->scale[k] : 1;
        recording->shunt[k] = k < model->unknowns ? measured->shunt[k] : 0;
    }
}

void cph_prepare_rest(Resting *rest) {
    Recording *const recording = &rest->recording;
    if (recording->tape.is_broken)
        cph_escape(ESCAPE_NO_MEMORY);
    Indices roots = {0};
    for (int32_t k = 0; k < rest->size + rest->replacements.count; k++)
        PUSH(roots, k < rest->size ? recording->f[k] : rest->replacements.at[k - rest->size].sum);
    cph_survey(&recording->tape, &roots);
    for (int32_t k = 0; k < rest->hints.count; k++)
        recording->f[rest->hints.at[k].row] = recording->tape.variables[rest->hints.at[k].row];
    choose_replacements(rest);
    for (int32_t k = 0; k < rest->replacements.count; k++)
        if (recording->f[rest->replacements.at[k].row] == rest->replacements.at[k].sum)
            recording->shunt[rest->replacements.at[k].row] = 0;
    cph_system(&rest->system, recording, false);
}

/* A firm hold's voltage is no input, and nor is the choice of a tentative sum. */
bool cph_can_retune(const Resting *rest) {
    bool can = rest->recording.tape.has_inputs && !cph_has_holds(rest->recording.model);
    for (int32_t k = 0; k < rest->replacements.count; k++)
        can &= !rest->replacements.at[k].is_tentative;
    return can;
}

static bool settle_at_rest(System *system, const Settling *problem) {
    cph_reset_modes(system, 0, problem->z);
    system->modes_cycle = false;
    return cph_settle(system, problem) || (cph_leave_nodes(system) && cph_settle(system, problem));
}

static bool obey_hints(Resting *rest, const Settling *problem) {
    Recording hinted = rest->recording;
    System system;
    hinted.f = DUPLICATE(cph_node, hinted.f, rest->size);
    for (int32_t k = 0; k < rest->hints.count; k++)
        hinted.f[rest->hints.at[k].row] = rest->hints.at[k].held;
    cph_system(&system, &hinted, false);
    const bool exists = settle_at_rest(&system, problem);
    if (exists)
        cph_prefer_ordinary(rest, &system, problem->z);
    return exists;
}

static bool find_rest(Resting *rest, const Settling *problem) {
    const bool exists = settle_at_rest(&rest->system, problem);
    char doubt[CPH_MESSAGE_SIZE];
    if (exists && (!problem->must_jump || cph_doubt_rest(rest, problem->z, doubt)))
        cph_prefer_ordinary(rest, &rest->system, problem->z);
    if (!exists && !rest->system.modes_cycle)
        cph_fail_at(
            &rest->system, NAN,
            "no operating point was found; suggest one with .nodeset, or for a transient give one with "
            ".ic or add uic to .tran");
    return exists;
}

bool cph_seek_rest(Resting *rest, double *z) {
    Settling problem = {.tolerance = rest->tolerance, .is_blind = true};
    problem.z = z;
    problem.is_blind = !rest->hints.count || !obey_hints(rest, &problem);
    return find_rest(rest, &problem);
}

bool cph_jump_to_rest(Resting *rest, double *z) {
    return find_rest(rest, &(Settling){.z = z, .tolerance = rest->tolerance, .must_jump = true});
}

typedef struct {
    const Recording *measured;
    Tolerance tolerance;
    double *x;
    char *doubt;
    bool exists;
} Search;

static void find_operating_point(void *context) {
    Search *const search = context;
    const int32_t unknowns = search->measured->model->unknowns;
    Resting rest;
    cph_record_rest(&rest, search->measured, search->tolerance, false);
    cph_prepare_rest(&rest);
    double *const z = NEW(double, rest.size);
    COPY(z, search->x, unknowns);
    search->exists = cph_seek_rest(&rest, z);
    if (search->exists) {
        COPY(search->x, z, unknowns);
        cph_doubt_rest(&rest, z, search->doubt);
    }
}

bool cph_operating_point(const Recording *measured, Tolerance tolerance, double *x, char *doubt) {
    Search search = {.measured = measured, .tolerance = tolerance, .doubt = doubt};
    search.x = x;
    *doubt = '\0';
    for (int32_t round = 0; round < cph_most_rounds(measured->model); round++) {
        cph_apart(find_operating_point, &search);
        if (!search.exists || cph_sample_held(measured->model, 0, x) < 0)
            return search.exists;
    }
    return false;
}
