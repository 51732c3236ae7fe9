/* Judges an operating point by how far it lies outside the circuit's drive. Without an amplifier or a current
 * source, no voltage exceeds the sum of the voltage sources. A device with much more across it than that may
 * be at a root that only the ideal elements have, such as one where gmin carries milliamperes. */
#include "solver/method/modes.h"
#include "solver/method/resting.h"

#include <math.h>
#include <stdio.h>

static const double headroom = 1;      /* Volts, that are added to the drive, since it may be 0. */
static const double outside = 1.5;     /* Times the drive: a reason to search on. */
static const double far_out = 100;     /* Times the drive: a reason to warn. */
static const double nearer = 0.5;      /* Another solution is better if it is only this share as far out. */
static const double leak = 1e-12;      /* Siemens. A voltage rests on gmin if this much more */
static const double unsteady = 0.1;    /* would move it by this share. */
static const double least_load = 1e-9; /* Siemens, of what carries a source's current and is no mere leak. */
static const double most_leakage = 1e-8; /* Amperes. */

typedef struct Reach {
    Indices judged; /* The unknowns that are voltages of nonlinear elements. */
    Program supplies;
    bool has_amplifier; /* An ideal one, which has no rails. */
    double *frame, *values;
} Reach;

static Kind kind_of(const Recording *recording, cph_node node) {
    return (Kind)recording->tape.records.at[node].kind;
}

/* A device's gate or control counts with it. A behavioural source may sense any signal, however it is scaled.
 */
static Indices list_judged(const Resting *rest) {
    const cph_model *const model = rest->recording.model;
    Indices judged = {0};
    for (int32_t first = 0, end = 0; first < model->edges; first = end) {
        bool is_device = false;
        for (; end < model->edges && (end == first || !cph_edge(model, end).starts_element); end++)
            is_device |= rest->row_of[end] >= 0 && cph_edge(model, end).role == ROLE_DISSIPATES &&
                         cph_is_nonlinear_conductor(&rest->recording, rest->row_of[end]);
        for (int32_t edge = first; edge < end; edge++) {
            const int32_t unknown = rest->row_of[edge];
            if (unknown >= 0 && (is_device ? cph_edge(model, edge).unknown == UNKNOWN_VOLTAGE
                                           : cph_is_nonlinear_conductor(&rest->recording, unknown)))
                PUSH(judged, unknown);
        }
    }
    return judged;
}

/* A controlled source that is not linear is taken to have rails, and counts as a supply. */
static const Reach *reach_of(Resting *rest) {
    const Recording *const recording = &rest->recording;
    if (rest->reach) {
        cph_refresh(&rest->reach->supplies);
        return rest->reach;
    }
    Reach *const reach = rest->reach = NEW(Reach, 1);
    Indices roots = {0};
    reach->judged = rest->system.equations.is_linear ? (Indices){0} : list_judged(rest);
    if (!reach->judged.count)
        return reach;
    for (int32_t edge = 0; edge < recording->model->edges; edge++) {
        const EdgeFacts facts = cph_edge(recording->model, edge);
        if (facts.role != ROLE_SUPPLIES)
            continue;
        const cph_node given = (facts.unknown == UNKNOWN_CURRENT ? recording->v : recording->i)[edge];
        reach->has_amplifier |= kind_of(recording, given) == KIND_LINEAR;
        if (facts.unknown == UNKNOWN_CURRENT && kind_of(recording, given) != KIND_LINEAR)
            PUSH(roots, given);
    }
    reach->supplies = cph_compile(&recording->tape, roots.at, roots.count, false);
    reach->frame = NEW(double, reach->supplies.frame_size);
    reach->values = NEW(double, roots.count);
    return reach;
}

typedef struct {
    int32_t unknown; /* That is farthest out. */
    double drive, ratio;
} Excess;

static Excess excess_at(Resting *rest, const double *z) {
    const Reach *const reach = reach_of(rest);
    Excess excess = {-1, headroom, 0};
    if (!reach->judged.count)
        return excess;
    cph_evaluate(&reach->supplies, reach->frame, 0, z, NONE_FROZEN, reach->values);
    for (int32_t k = 0; k < reach->supplies.sums.lines; k++)
        excess.drive += fabs(reach->values[k]);
    excess.drive += cph_largest(rest->held, rest->recording.model->rest[0]);
    for (int32_t k = 0; k < reach->judged.count; k++) {
        const double ratio = fabs(z[reach->judged.at[k]]) / excess.drive;
        excess.unknown = ratio > excess.ratio ? reach->judged.at[k] : excess.unknown;
        excess.ratio = MAX(ratio, excess.ratio);
    }
    return excess;
}

/* The voltage of each edge, and then the current of each. The caller frees them. */
static double *ports_at(const Recording *recording, const double *z) {
    const int32_t count = 2 * recording->model->edges;
    Program ports = cph_compile(&recording->tape, recording->v, count, false);
    double *const values = NEW(double, count + ports.frame_size);
    cph_evaluate(&ports, values + count, 0, z, NONE_FROZEN, values);
    cph_program_free(&ports);
    return values;
}

/* Where an ideal amplifier biases the devices, as in a bandgap, there is also a solution in which they carry
 * nothing but their leakage. There may be another in which they saturate, and its output runs far out. */
static bool is_suspect(Resting *rest, const double *z) {
    const cph_model *const model = rest->recording.model;
    const Reach *const reach = reach_of(rest);
    if (!reach->has_amplifier || rest->hints.count)
        return false;
    const double farthest = far_out * excess_at(rest, z).drive;
    double *const ports = ports_at(&rest->recording, z);
    bool is = true;
    for (int32_t k = 0; k < reach->judged.count; k++)
        is &= fabs(ports[model->edges + cph_edge_of(model, reach->judged.at[k])]) < most_leakage;
    is |= cph_largest(ports, model->edges) > farthest;
    cph_free(ports);
    return is;
}

typedef struct {
    Resting *rest;
    double *best, ratio;
} Judge;

static bool is_content(void *context, const double *z) {
    Judge *const judge = context;
    const double ratio = excess_at(judge->rest, z).ratio;
    const bool was_ordinary = judge->ratio <= outside;
    if (was_ordinary ? ratio <= outside && !is_suspect(judge->rest, z)
                     : ratio < MAX(nearer * judge->ratio, 1)) {
        COPY(judge->best, z, judge->rest->size);
        judge->ratio = ratio;
    }
    return judge->ratio <= outside;
}

/* The search starts blind, but with each switch's memory, an edge that carries nothing, deep in its state. */
void cph_prefer_ordinary(Resting *rest, System *system, double *z) {
    const Recording *const recording = &rest->recording;
    const double deep = 1e6;
    Judge judge = {rest, z, excess_at(rest, z).ratio};
    if (judge.ratio <= outside && !is_suspect(rest, z))
        return;
    const Settling blind = {.z = NEW(double, rest->size), .tolerance = rest->tolerance, .is_blind = true};
    for (int32_t edge = 0; edge < recording->model->edges; edge++)
        if (rest->row_of[edge] >= 0 && kind_of(recording, recording->i[edge]) == KIND_CONSTANT &&
            kind_of(recording, recording->v[edge]) == KIND_NONLINEAR)
            blind.z[rest->row_of[edge]] = z[rest->row_of[edge]] > 0 ? deep : -deep;
    cph_reset_modes(system, 0, blind.z);
    cph_search_on(system, &blind, &judge, is_content);
    cph_free(blind.z);
}

/* The most voltage that the independent current sources could be raising across any real load. */
static double raised_by_currents(const Resting *rest, const double *z) {
    const Recording *const recording = &rest->recording;
    const int32_t edges = recording->model->edges;
    double *const v = ports_at(recording, z);
    const double *const i = v + edges;
    double supplied = 0;
    double raised = 0;
    for (int32_t edge = 0; edge < edges; edge++)
        supplied += kind_of(recording, recording->i[edge]) <= KIND_TIME ? fabs(i[edge]) : 0;
    for (int32_t edge = 0; edge < edges; edge++)
        if (kind_of(recording, recording->i[edge]) > KIND_TIME && fabs(i[edge]) <= outside * supplied &&
            fabs(i[edge]) > least_load * fabs(v[edge]) && v[edge] * i[edge] > 0)
            raised = larger(raised, fabs(v[edge]));
    cph_free(v);
    return raised;
}

static bool rests_on_gmin(Resting *rest, const double *z, int32_t unknown) {
    double *const leaky = DUPLICATE(double, z, rest->size);
    const bool does = cph_step_at_rest(rest, leak, leaky) &&
                      fabs(leaky[unknown] - z[unknown]) > unsteady * fabs(z[unknown]);
    cph_free(leaky);
    return does;
}

Doubt cph_doubt_rest(Resting *rest, const double *z, char *doubt) {
    const cph_model *const model = rest->recording.model;
    const Excess excess = excess_at(rest, z);
    *doubt = '\0';
    if (excess.ratio <= outside)
        return DOUBT_NONE;
    const double volts = fabs(z[excess.unknown]);
    const bool is_leaky = rests_on_gmin(rest, z, excess.unknown);
    if (!is_leaky && (excess.ratio <= far_out || volts <= far_out * raised_by_currents(rest, z)))
        return DOUBT_NONE;
    snprintf(doubt, CPH_MESSAGE_SIZE,
             "the operating point has %.3g V across %.*s, %s; no nearer one was found, but .nodeset can "
             "suggest one",
             volts, SPAN(cph_listed(model->edge_names, cph_edge_of(model, excess.unknown))),
             is_leaky ? "and rests on gmin" : "far more than drives the circuit");
    return is_leaky ? DOUBT_GMIN : DOUBT_FAR;
}
