/* Differentiates a law once for all its elements, in forward mode (Griewank and Walther, chapter 7). Values
 * and slopes share what they have in common, and what depends on constants alone is worked out here. */
#include "solver/record/law.h"

#include <math.h>

enum { LONGEST_EXAMINED = 50000 }; /* In a law of more steps, each exponential is taken for a junction's. */

/* Past this exponent a soft step is flat, and its slope must not be infinity times 0. */
static const double overflowing = 680;
static const double steep = 1e6; /* Stands for the infinite slope of a root at 0. */

typedef struct {
    int32_t by, node;
} Partial;

/* A step's slopes are a factor times some partials. So along a chain of functions of one value, only the
 * factor is worked out. */
typedef struct {
    int32_t factor, first, end;
} Slopes;

typedef struct {
    const SharedLaw *law;
    LawGraph graph;
    double *column;
    int32_t zero, one;
    int32_t *values;          /* By step, */
    Slopes *slopes;           /* as are these, */
    int32_t *strains;         /* and these: the squares of the excesses that reach it. */
    VECTOR(Partial) partials; /* Each run of them is in the order of their leaves. */
} Deriver;

static int32_t intern(Deriver *deriver, KernelOp op, int32_t a, int32_t b, int32_t c) {
    const LawNode node = {op, {a, b, c}};
    return cph_names_add_copy(&deriver->graph.nodes, &node, sizeof node);
}

static int32_t constant_from(Deriver *deriver, int32_t count) {
    bool is_uniform = true;
    for (int32_t k = 1; k < count; k++)
        is_uniform &= deriver->column[k] == deriver->column[0];
    Names *const columns = &deriver->graph.columns;
    const int32_t known = columns->keys.count;
    count = is_uniform ? 1 : count;
    const int32_t column =
        cph_names_add(columns, (Span){(const char *)deriver->column, count * (int32_t)sizeof(double)});
    if (column == known)
        columns->keys.at[column].at = (const char *)DUPLICATE(double, deriver->column, count);
    return intern(deriver, KERNEL_CONSTANT, column, 0, 0);
}

static int32_t number(Deriver *deriver, double value) {
    deriver->column[0] = value;
    return constant_from(deriver, 1);
}

static int32_t datum(Deriver *deriver, int32_t step) {
    const Numbers *const column = &deriver->law->columns[step];
    COPY(deriver->column, column->at, column->count);
    return column->count ? constant_from(deriver, column->count) : number(deriver, deriver->law->first[step]);
}

static bool is_constant(const Deriver *deriver, int32_t node) {
    return cph_law_node(&deriver->graph, node)->op == KERNEL_CONSTANT;
}

static int32_t fold(Deriver *deriver, KernelOp op, const int32_t operands[3]) {
    static const cph_op tape_ops[] = {[KERNEL_ADD] = CPH_ADD,
                                      [KERNEL_SUBTRACT] = CPH_SUBTRACT,
                                      [KERNEL_MULTIPLY] = CPH_MULTIPLY,
                                      [KERNEL_DIVIDE] = CPH_DIVIDE};
    const LawGraph *const graph = &deriver->graph;
    const int32_t arity = op == KERNEL_SELECT ? 3 : 2;
    int32_t columns[3];
    int32_t count = 1;
    for (int32_t m = 0; m < arity; m++) {
        columns[m] = cph_law_node(graph, operands[m])->operand[0];
        count = MAX(count, graph->columns.keys.at[columns[m]].length / (int32_t)sizeof(double));
    }
    for (int32_t k = 0; k < count; k++) {
        double v[3] = {0, 0, 0};
        for (int32_t m = 0; m < arity; m++)
            v[m] = cph_law_constant(graph, columns[m], k);
        deriver->column[k] =
            op == KERNEL_SELECT ? (v[0] > 0 ? v[1] : v[2]) : cph_apply(tape_ops[op], v[0], v[1], 0);
    }
    return constant_from(deriver, count);
}

static int32_t binary(Deriver *deriver, KernelOp op, int32_t a, int32_t b) {
    const bool commutes = op == KERNEL_ADD || op == KERNEL_MULTIPLY;
    if (is_constant(deriver, a) && is_constant(deriver, b))
        return fold(deriver, op, (int32_t[]){a, b, 0});
    if (commutes && !is_constant(deriver, b) && (is_constant(deriver, a) || a > b))
        return binary(deriver, op, b, a);
    if (b == (op <= KERNEL_SUBTRACT ? deriver->zero : deriver->one))
        return a;
    return op == KERNEL_MULTIPLY && b == deriver->zero ? b : intern(deriver, op, a, b, 0);
}

static int32_t unary(Deriver *deriver, KernelOp op, int32_t a) {
    return intern(deriver, op, a, 0, 0);
}

static int32_t select_of(Deriver *deriver, int32_t condition, int32_t a, int32_t b) {
    if (is_constant(deriver, condition) && is_constant(deriver, a) && is_constant(deriver, b))
        return fold(deriver, KERNEL_SELECT, (int32_t[]){condition, a, b});
    return a == b ? a : intern(deriver, KERNEL_SELECT, condition, a, b);
}

/* For slopes, whose rounding does not matter: constant factors move outward, and gather there. */
static int32_t times(Deriver *deriver, int32_t a, int32_t b) {
    if (is_constant(deriver, a) && !is_constant(deriver, b))
        return times(deriver, b, a);
    const LawNode left = *cph_law_node(&deriver->graph, a);
    if (is_constant(deriver, b) && left.op == KERNEL_MULTIPLY && is_constant(deriver, left.operand[1]))
        return binary(deriver, KERNEL_MULTIPLY, left.operand[0],
                      binary(deriver, KERNEL_MULTIPLY, left.operand[1], b));
    return binary(deriver, KERNEL_MULTIPLY, a, b);
}

static int32_t reciprocal(Deriver *deriver, int32_t a) {
    return binary(deriver, KERNEL_DIVIDE, deriver->one, a);
}

static int32_t negated(Deriver *deriver, int32_t a) {
    return times(deriver, a, number(deriver, -1));
}

/* A value with its slope by each of its two operands. */
typedef struct {
    int32_t value, by_a, by_b;
} Local;

static Local exponential(Deriver *deriver, int32_t a, bool is_limited) {
    if (!is_limited) {
        const int32_t value = unary(deriver, KERNEL_EXP, a);
        const int32_t room = binary(deriver, KERNEL_SUBTRACT, number(deriver, overflowing), a);
        return (Local){value, select_of(deriver, room, value, deriver->zero), 0};
    }
    const int32_t excess = unary(deriver, KERNEL_EXCESS, a);
    const int32_t slope = unary(deriver, KERNEL_EXP, binary(deriver, KERNEL_SUBTRACT, a, excess));
    return (Local){binary(deriver, KERNEL_ADD, binary(deriver, KERNEL_MULTIPLY, slope, excess), slope), slope,
                   0};
}

static Local power(Deriver *deriver, int32_t a, int32_t k) {
    const int32_t root = unary(deriver, KERNEL_SQRT, a);
    const int32_t value = k == number(deriver, 0.5)    ? root
                          : k == number(deriver, 0.25) ? unary(deriver, KERNEL_SQRT, root)
                                                       : intern(deriver, KERNEL_POW, a, k, 0);
    const int32_t at_zero = select_of(deriver, binary(deriver, KERNEL_SUBTRACT, k, deriver->one),
                                      deriver->zero, number(deriver, steep));
    return (Local){
        value, select_of(deriver, a, times(deriver, binary(deriver, KERNEL_DIVIDE, value, a), k), at_zero),
        0};
}

#define KERNEL_OP(NAME, name) [CPH_##NAME] = KERNEL_##NAME,

static Local function(Deriver *deriver, cph_op op, int32_t a) {
    static const KernelOp kernel_ops[] = {EACH_FUNCTION(KERNEL_OP)};
    const int32_t value = unary(deriver, kernel_ops[op], a);
    const int32_t square =
        binary(deriver, KERNEL_MULTIPLY, op == CPH_TAN ? value : a, op == CPH_TAN ? value : a);
    const int32_t rest = binary(deriver, KERNEL_SUBTRACT, deriver->one, square);
    switch (op) {
    case CPH_SIN: return (Local){value, unary(deriver, KERNEL_COS, a), 0};
    case CPH_COS: return (Local){value, negated(deriver, unary(deriver, KERNEL_SIN, a)), 0};
    case CPH_TAN: return (Local){value, binary(deriver, KERNEL_ADD, square, deriver->one), 0};
    case CPH_ATAN:
        return (Local){value, reciprocal(deriver, binary(deriver, KERNEL_ADD, square, deriver->one)), 0};
    case CPH_LOG: return (Local){value, reciprocal(deriver, a), 0};
    default: break;
    }
    const int32_t slope = select_of(deriver, rest, reciprocal(deriver, unary(deriver, KERNEL_SQRT, rest)),
                                    number(deriver, steep));
    return (Local){value, op == CPH_ASIN ? slope : negated(deriver, slope), 0};
}

static Local local_slopes(Deriver *deriver, int32_t index, bool grows) {
    const LawStep *const step = &deriver->law->steps[index];
    const int32_t a = deriver->values[step->a];
    const int32_t b = step->b >= 0 ? deriver->values[step->b] : datum(deriver, index);
    const int32_t one = deriver->one;
    switch (step->op) {
    case CPH_SHIFT:
    case CPH_ADD: return (Local){binary(deriver, KERNEL_ADD, a, b), one, one};
    case CPH_SUBTRACT: return (Local){binary(deriver, KERNEL_SUBTRACT, a, b), one, number(deriver, -1)};
    case CPH_FLIP: return (Local){binary(deriver, KERNEL_SUBTRACT, b, a), number(deriver, -1), 0};
    case CPH_SCALE:
    case CPH_MULTIPLY: return (Local){binary(deriver, KERNEL_MULTIPLY, a, b), b, a};
    case CPH_SHRINK:
    case CPH_DIVIDE:
    case CPH_INVERT: {
        const bool is_flipped = step->op == CPH_INVERT;
        const int32_t inverse = reciprocal(deriver, is_flipped ? a : b);
        const int32_t value = binary(deriver, KERNEL_MULTIPLY, is_flipped ? b : a, inverse);
        const int32_t by_divisor = negated(deriver, times(deriver, value, inverse));
        return (Local){value, is_flipped ? by_divisor : inverse, by_divisor};
    }
    case CPH_EXP: return exponential(deriver, a, grows);
    case CPH_SQRT: return power(deriver, a, number(deriver, 0.5));
    case CPH_POW:
    case CPH_RAISE: return power(deriver, a, b);
    default: return function(deriver, (cph_op)step->op, a);
    }
}

/* by_a da + by_b db. A factor of -1 becomes a subtraction. */
static int32_t combine(Deriver *deriver, const Local *local, int32_t da, int32_t db) {
    const int32_t first = times(deriver, local->by_a, da);
    const int32_t second = db == deriver->zero ? db : times(deriver, local->by_b, db);
    const LawNode node = *cph_law_node(&deriver->graph, second);
    if (first != deriver->zero && node.op == KERNEL_MULTIPLY && node.operand[1] == number(deriver, -1))
        return binary(deriver, KERNEL_SUBTRACT, first, node.operand[0]);
    return first == second ? times(deriver, first, number(deriver, 2))
                           : binary(deriver, KERNEL_ADD, first, second);
}

/* A choice copies the slope of its side, so that a NaN on the other side stays there. */
static Slopes chain(Deriver *deriver, const LawStep *step, const Local *local, int32_t condition) {
    Slopes a = deriver->slopes[step->a];
    Slopes b = step->b >= 0 ? deriver->slopes[step->b] : (Slopes){0};
    if (a.first == b.first && a.end == b.end && a.end > a.first + 1)
        return (Slopes){local ? combine(deriver, local, a.factor, b.factor)
                              : select_of(deriver, condition, a.factor, b.factor),
                        a.first, a.end};
    const Local scaled = {0, local && a.first < a.end ? times(deriver, local->by_a, a.factor) : a.factor,
                          local && b.first < b.end ? times(deriver, local->by_b, b.factor) : b.factor};
    if (local && b.first == b.end && a.end > a.first + 1)
        return (Slopes){scaled.by_a, a.first, a.end};
    if (local && a.first == a.end && b.end > b.first + 1)
        return (Slopes){scaled.by_b, b.first, b.end};
    const int32_t first = deriver->partials.count;
    while (a.first < a.end || b.first < b.end) {
        const int32_t left = a.first < a.end ? deriver->partials.at[a.first].by : INT32_MAX;
        const int32_t right = b.first < b.end ? deriver->partials.at[b.first].by : INT32_MAX;
        const int32_t da = left <= right ? deriver->partials.at[a.first++].node : deriver->zero;
        const int32_t db = right <= left ? deriver->partials.at[b.first++].node : deriver->zero;
        const int32_t node = local ? combine(deriver, &scaled, da, db)
                                   : select_of(deriver, condition, times(deriver, scaled.by_a, da),
                                               times(deriver, scaled.by_b, db));
        if (node != deriver->zero)
            PUSH(deriver->partials, (Partial){MIN(left, right), node});
    }
    return (Slopes){deriver->one, first, deriver->partials.count};
}

static bool has_term(const Deriver *deriver, int32_t sum, int32_t term, int32_t depth) {
    const LawNode *const node = cph_law_node(&deriver->graph, sum);
    return sum == term || (node->op == KERNEL_ADD && depth > 0 &&
                           (has_term(deriver, node->operand[0], term, depth - 1) ||
                            has_term(deriver, node->operand[1], term, depth - 1)));
}

/* Of two strains. An excess need count only once. */
static int32_t joined(Deriver *deriver, int32_t a, int32_t b) {
    enum { DEEPEST = 6 };
    if (has_term(deriver, a, b, DEEPEST))
        return a;
    return has_term(deriver, b, a, DEEPEST) ? b : binary(deriver, KERNEL_ADD, a, b);
}

static void derive_step(Deriver *deriver, int32_t index, bool grows) {
    const LawStep *const step = &deriver->law->steps[index];
    int32_t *const values = deriver->values;
    int32_t *const strains = deriver->strains;
    Slopes *const slopes = &deriver->slopes[index];
    *slopes = (Slopes){deriver->one, deriver->partials.count, deriver->partials.count};
    strains[index] = deriver->zero;
    if (step->op == CPH_CONSTANT) {
        values[index] = datum(deriver, index);
    } else if (cph_is_input(step)) {
        values[index] = intern(deriver, KERNEL_INPUT, deriver->graph.inputs.count, 0, 0);
        PUSH(deriver->graph.inputs, index);
        if (step->op == CPH_VARIABLE)
            PUSH(deriver->partials, (Partial){index, deriver->one});
        slopes->end = deriver->partials.count;
    } else if (step->op >= CPH_PICK) {
        const int32_t condition =
            step->op == CPH_PICK ? values[step->mode]
            : step->op == CPH_REGION
                ? values[step->condition]
                : intern(deriver, KERNEL_MODE, values[step->condition], values[step->mode], 0);
        values[index] = select_of(deriver, condition, values[step->a], values[step->b]);
        strains[index] = joined(deriver, select_of(deriver, condition, strains[step->a], strains[step->b]),
                                step->condition >= 0 ? strains[step->condition] : deriver->zero);
        *slopes = chain(deriver, step, NULL, condition);
    } else {
        const Local local = local_slopes(deriver, index, grows);
        const int32_t excess = grows ? unary(deriver, KERNEL_EXCESS, values[step->a]) : deriver->zero;
        values[index] = local.value;
        strains[index] =
            joined(deriver, strains[step->a],
                   step->b >= 0 ? strains[step->b] : binary(deriver, KERNEL_MULTIPLY, excess, excess));
        *slopes = chain(deriver, step, &local, 0);
    }
    if (slopes->factor == deriver->zero)
        slopes->end = slopes->first;
}

/* The power of a large value that a step goes as, given those of its operands. */
static double order_of(const SharedLaw *law, int32_t index, double a, double b) {
    const int32_t op = law->steps[index].op;
    switch (op) {
    case CPH_SCALE:
    case CPH_SHRINK: return a;
    case CPH_INVERT: return -a;
    case CPH_SQRT: return a / 2;
    case CPH_POW: return a * law->first[index];
    case CPH_MULTIPLY: return a + b;
    case CPH_DIVIDE: return a - b;
    default: return op >= CPH_SIN && op < CPH_SHIFT ? 0 : fmax(a, b);
    }
}

/* An exponential is a junction's if some output grows as a power of it. Any other makes a soft step or a soft
 * corner, and needs no limit. */
static bool is_junction(const SharedLaw *law, int32_t exponential, double *orders) {
    bool grows = law->steps[exponential].is_output || law->length > LONGEST_EXAMINED;
    orders[exponential] = 1;
    for (int32_t k = exponential + 1; k < law->length && !grows; k++) {
        const LawStep *const step = &law->steps[k];
        orders[k] = order_of(law, k, step->a >= exponential ? orders[step->a] : 0,
                             step->b >= exponential ? orders[step->b] : 0);
        grows = step->is_output && orders[k] > 1e-9;
    }
    return grows;
}

static bool is_quotient(const SharedLaw *law) {
    bool divides = false;
    for (int32_t k = 0; k < law->length; k++) {
        if (law->steps[k].op == CPH_EXP || law->steps[k].op == CPH_REGION)
            return false;
        divides |= law->steps[k].op == CPH_INVERT || law->steps[k].op == CPH_DIVIDE ||
                   (law->steps[k].op == CPH_POW && law->first[k] < 0);
    }
    return divides;
}

/* A step's degree in the unknowns is 0, 1, or 2 for anything else. The condition of a frozen choice has no
 * part in it. */
static bool is_straight(const SharedLaw *law) {
    uint8_t *const degrees = NEW(uint8_t, law->length);
    int32_t highest = 0;
    for (int32_t k = 0; k < law->length; k++) {
        const LawStep *const step = &law->steps[k];
        const int32_t a = step->a >= 0 ? degrees[step->a] : step->op == CPH_VARIABLE;
        const int32_t b = step->b >= 0 ? degrees[step->b] : 0;
        const bool keeps = step->a < 0 || cph_is_affine((cph_op)step->op) || step->op == CPH_ADD ||
                           step->op == CPH_SUBTRACT || (step->op == CPH_DIVIDE && !b) ||
                           (step->op >= CPH_PICK && (step->op != CPH_REGION || !degrees[step->condition]));
        const int32_t degree = keeps                              ? MAX(a, b)
                               : step->op == CPH_MULTIPLY         ? a + b
                               : a || b || step->op == CPH_REGION ? 2
                                                                  : 0;
        degrees[k] = (uint8_t)MIN(degree, 2);
        highest = step->is_output ? MAX(highest, degree) : highest;
    }
    cph_free(degrees);
    return highest < 2;
}

LawGraph cph_derive_law(const SharedLaw *law) {
    Deriver deriver = {.law = law,
                       .graph = {.nodes = {.exact = true},
                                 .columns = {.exact = true},
                                 .is_quotient = is_quotient(law),
                                 .is_straight = is_straight(law)},
                       .column = NEW(double, law->count),
                       .values = NEW(int32_t, law->length),
                       .strains = NEW(int32_t, law->length),
                       .slopes = NEW(Slopes, law->length)};
    double *const orders = NEW(double, law->length);
    /* It comes from an exponential or a logarithm, so as an exponent it does not follow an update as a
     * voltage does. */
    bool *const is_bent = NEW(bool, law->length);
    deriver.zero = number(&deriver, 0);
    deriver.one = number(&deriver, 1);
    int32_t strain = deriver.zero;
    for (int32_t k = 0; k < law->length; k++) {
        const LawStep *const step = &law->steps[k];
        deriver.graph.has_regions |= step->op == CPH_REGION;
        is_bent[k] = step->op == CPH_EXP || step->op == CPH_LOG || (step->a >= 0 && is_bent[step->a]) ||
                     (step->b >= 0 && is_bent[step->b]);
        derive_step(&deriver, k, step->op == CPH_EXP && !is_bent[step->a] && is_junction(law, k, orders));
        if (!step->is_output)
            continue;
        strain = joined(&deriver, strain, deriver.strains[k]);
        PUSH(deriver.graph.outputs, (LawOutput){deriver.values[k], k, -1});
        for (int32_t p = deriver.slopes[k].first; p < deriver.slopes[k].end; p++) {
            const int32_t slope = times(&deriver, deriver.slopes[k].factor, deriver.partials.at[p].node);
            PUSH(deriver.graph.outputs, (LawOutput){slope, k, deriver.partials.at[p].by});
        }
    }
    deriver.graph.has_strain = strain != deriver.zero;
    if (deriver.graph.has_strain)
        PUSH(deriver.graph.outputs, (LawOutput){strain, -1, -1});
    for (int32_t k = 0; k < deriver.graph.nodes.keys.count; k++)
        deriver.graph.exponents += cph_law_node(&deriver.graph, k)->op == KERNEL_EXCESS;
    FREE_ALL(deriver.column, deriver.values, deriver.strains, deriver.slopes, deriver.partials.at, orders,
             is_bent);
    return deriver.graph;
}

void cph_graph_free(LawGraph *graph) {
    for (int32_t k = 0; k < graph->columns.keys.count; k++)
        cph_free((void *)graph->columns.keys.at[k].at);
    cph_free(graph->inputs.at);
    cph_names_free(&graph->nodes);
    cph_names_free(&graph->columns);
}
