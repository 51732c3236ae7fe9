/* The highest frequency that a deck's sources and analyses ask of a transmission line. */
#include "netlist/reader.h"

#include <math.h>
#include <stdlib.h>

/* A line that holds up to this many cycles in the time of an edge rounds its corners by about 0.4% of it.
 * That leaves room for a load that passes the corner and less than half of the edge. */
static const double cycles_in_edge = 10;
/* A device can sharpen an edge. It is taken to do so down to this many steps of .tran, and at most so much.
 */
static const double steps_in_edge = 10, most_sharpening = 4;

typedef struct {
    double rate; /* One over the time in which the steepest slope would cross a signal's whole range. */
    bool jumps, is_tunable;
} Edges;

static void add_edge(Edges *edges, Expr time, double share) {
    edges->is_tunable |= !is_number(time);
    if (nominal(time) > 0)
        edges->rate = fmax(edges->rate, share / nominal(time));
    else
        edges->jumps |= share > 0;
}

static void add_wave(Edges *edges, int32_t index, double stop) {
    enum { DELAY = 2, RISE, FALL, WIDTH, PERIOD, FIRST_TIME = 2 };
    const Wave wave = wave_at(index);
    if (wave.kind == WAVE_PULSE) {
        add_edge(edges, wave.data[RISE], 1);
        add_edge(edges, wave.data[FALL], 1);
        const double period = nominal(wave.data[PERIOD]);
        const double length = nominal(wave.data[RISE]) + nominal(wave.data[WIDTH]) + nominal(wave.data[FALL]);
        edges->jumps |= period > 0 && length > 1.001 * period && nominal(wave.data[DELAY]) + period < stop;
    }
    edges->jumps |= wave.kind == WAVE_STAIRS;
    if (wave.kind != WAVE_PWL)
        return;
    edges->jumps |= wave_jumps(index);
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    const Expr *const points = wave.data + FIRST_TIME;
    int32_t count = 0;
    while (FIRST_TIME + count < wave.count &&
           !(count && stop > 0 && nominal(wave.data[0]) + nominal(points[count - 2]) >= stop)) {
        least = fmin(least, nominal(points[count + 1]));
        most = fmax(most, nominal(points[count + 1]));
        count += 2;
    }
    double slope_before = 0;
    for (int32_t k = 2; most > least && k < count; k += 2) {
        const Expr time = subtract(points[k], points[k - 2]);
        const double share = (nominal(points[k + 1]) - nominal(points[k - 1])) / (most - least);
        /* The corner between a rise and a fall is sharper than either. */
        add_edge(edges, time, fmax(fabs(share), fabs(share - slope_before * nominal(time))));
        slope_before = nominal(time) > 0 ? share / nominal(time) : 0;
    }
}

/* A sine or an exponential starts with a corner, and its operand's slope is the rate of that edge. An
 * exponential counts by its share of the highest that it gets. */
static void add_operand(Edges *edges, Node function, const Transient *transient) {
    enum { FEWEST_SAMPLES = 64, MOST_SAMPLES = 4096 };
    const double steps = transient->step > 0 ? transient->stop / transient->step : 0;
    const int32_t samples = (int32_t)fmin(fmax(steps, FEWEST_SAMPLES), MOST_SAMPLES);
    const Expr both[] = {function.arg[0], expr_rate(function.arg[0])};
    Walk walk = expr_walk(both, COUNT_OF(both));
    double highest = -HUGE_VAL; /* These two are logarithms. */
    double steepest = -HUGE_VAL;
    edges->is_tunable |= uses(both[1], USES_TUNABLE);
    for (int32_t k = 0; k < samples; k++) {
        double values[COUNT_OF(both)];
        walk_evaluate(&walk, &(Point){.time = transient->stop * (k + 0.5) / samples}, values);
        if (!isfinite(values[0] + values[1]))
            continue;
        const double level = function.op == OP_EXP ? values[0] : 0;
        highest = fmax(highest, level);
        steepest = fmax(steepest, level + log(fabs(values[1])));
    }
    edges->rate = fmax(edges->rate, exp(steepest - highest));
    walk_free(&walk);
}

static Edges edges_of(const Netlist *netlist) {
    Edges edges = {0};
    Exprs values = {0};
    for (int32_t k = 0; k < netlist->elements.count; k++)
        if (netlist->elements.at[k].detail->value)
            PUSH(values, netlist->elements.at[k].detail->value);
    for (int32_t k = 0; k < netlist->states.count; k++)
        PUSH(values, netlist->states.at[k].drive);
    Walk walk = expr_walk(values.at, values.count);
    for (int32_t k = 0; k < walk.steps.count; k++) {
        const Node node = expr_node(walk.steps.at[k].expr);
        if (node.op == OP_WAVE)
            add_wave(&edges, (int32_t)nominal(node.arg[0]), netlist->transient.stop);
        else if (node.op == OP_JUMP && uses(node.arg[0], USES_TIME | USES_NOW))
            edges.jumps = true;
        else if ((node.op == OP_SIN || node.op == OP_COS || node.op == OP_EXP) && node.uses & USES_TIME &&
                 !(node.uses & (USES_UNKNOWN | USES_RATE)))
            add_operand(&edges, node, &netlist->transient);
    }
    walk_free(&walk);
    cph_free(values.at);
    return edges;
}

static bool has_devices(const Netlist *netlist) {
    for (int32_t k = 0; k < netlist->elements.count; k++)
        if (is_one_of(netlist->elements.at[k].letter, "abjmnqswy"))
            return true;
    return false;
}

/* The greatest number on the axis of .ac, less a range's count of points. */
static double highest_swept(DeckRequests *requests) {
    const char *const line = requests->text.count ? strstr(text_string(&requests->text), "axis\tac\t") : NULL;
    if (!line)
        return 0;
    Span rest = span_between(line, strchr(line, '\n'));
    Span word = NOWHERE;
    for (int32_t k = 0; k < 4; k++)
        span_split(&rest, '\t', &word);
    const bool is_list = span_is(word, "list");
    double highest = 0;
    for (int32_t k = 0; (is_list || k < 2) && span_split(&rest, '\t', &word); k++)
        highest = fmax(highest, fabs(strtod(word.at, NULL)));
    return highest;
}

static void raise_to(Bandwidth *bandwidth, double hertz, const char *cause) {
    if (hertz > bandwidth->hertz) {
        bandwidth->hertz = hertz;
        bandwidth->cause = cause;
    }
}

Bandwidth bandwidth_of(Reader *reader) {
    Netlist *const netlist = &reader->netlist;
    Bandwidth bandwidth = {.cause = "its loss", .is_unknown = reader->request->is_driven};
    raise_to(&bandwidth, highest_swept(&netlist->requests), ".ac");
    if (reader->request->is_steady)
        return bandwidth;
    const Edges edges = edges_of(netlist);
    const double by_step = netlist->transient.step > 0 ? 1 / netlist->transient.step : 0;
    bandwidth.is_tunable = edges.is_tunable;
    bandwidth.by_step = by_step;
    raise_to(&bandwidth, cycles_in_edge * edges.rate, "the fastest edge of a source");
    if (edges.jumps || edges.rate == 0 || netlist->transient.uic)
        raise_to(&bandwidth, cycles_in_edge * by_step / (edges.jumps ? 1 : steps_in_edge),
                 "the step of .tran");
    if (has_devices(netlist))
        raise_to(&bandwidth, cycles_in_edge * fmin(by_step / steps_in_edge, most_sharpening * edges.rate),
                 "the step of .tran");
    return bandwidth;
}
