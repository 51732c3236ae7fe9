/* Makes nodes: hash-consing, with folding that never changes a rounded result. */
#include "base/diagnostic.h"
#include "base/limits.h"
#include "expr/expr.h"

#include <math.h>

Graph expr_graph;

void expr_reset(void) {
    expr_graph = (Graph){.waves = {.exact = true}};
    PUSH(expr_graph.nodes, (Node){.op = OP_NONE});
    number(0);
    number(1);
}

#define NAME_BY_OP(NAME, name) [OP_##NAME] = #name,
#define FUNCTION_BY_OP(NAME, name) [OP_##NAME] = name,

const char *op_function(Op op) {
    static const char *const names[] = {[OP_FLOOR] = "floor",
                                        [OP_LOG10] = "log10",
                                        [OP_EXPM1] = "expm1",
                                        [OP_LOG1P] = "log1p",
                                        EACH_FUNCTION(NAME_BY_OP)};
    return (int32_t)op < COUNT_OF(names) ? names[op] : NULL;
}

static double common_bits(double a, double b) {
    if (!(fabs(a) <= 0x1p53 && fabs(b) <= 0x1p53))
        return NAN;
    const double low = (double)((int64_t)a & (int64_t)b & UINT32_MAX);
    return low > INT32_MAX ? low - 0x1p32 : low;
}

double op_apply(Op op, const double operand[3]) {
    static double (*const functions[])(double) = {[OP_FLOOR] = floor,
                                                  [OP_LOG10] = log10,
                                                  [OP_EXPM1] = expm1,
                                                  [OP_LOG1P] = log1p,
                                                  EACH_FUNCTION(FUNCTION_BY_OP)};
    const double a = operand[0];
    const double b = operand[1];
    switch (op) {
    case OP_NEGATE: return -a;
    case OP_ADD: return a + b;
    case OP_SUBTRACT: return a - b;
    case OP_MULTIPLY: return a * b;
    case OP_DIVIDE: return a / b;
    case OP_POW: return pow(a, b);
    case OP_AND: return common_bits(a, b);
    case OP_LEVEL:
    case OP_POSITIVE:
    case OP_BOUNDED: return a;
    case OP_INVERSE: return 1 / a;
    case OP_REGION:
    case OP_SELECT:
    case OP_JUMP: return a > 0 ? b : operand[2];
    default: return op_function(op) ? functions[op](a) : 0;
    }
}

static uint64_t bits_of(double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static Expr *slot_of(const Node *node) {
    uint64_t hash = node->op == OP_NUMBER ? bits_of(node->number) : node->op;
    for (int32_t k = 0; k < 3; k++)
        hash = (hash ^ (hash >> 31) ^ ((uint64_t)node->arg[k] << 8)) * 0x9e3779b97f4a7c15U;
    for (uint32_t k = (uint32_t)(hash >> 32);; k++) {
        Expr *const slot = &expr_graph.slots[k & expr_graph.mask];
        const Node *const old = &expr_graph.nodes.at[*slot];
        if (!*slot || (old->op == node->op && !memcmp(old->arg, node->arg, sizeof old->arg) &&
                       bits_of(old->number) == bits_of(node->number)))
            return slot;
    }
}

static Expr intern(Node node) {
    if (2 * (uint32_t)expr_graph.nodes.count >= expr_graph.mask) {
        cph_free(expr_graph.slots);
        expr_graph.mask = expr_graph.mask ? 2 * expr_graph.mask + 1 : 1023;
        expr_graph.slots = NEW(Expr, (size_t)expr_graph.mask + 1);
        for (Expr old = 1; old < expr_graph.nodes.count; old++)
            *slot_of(&expr_graph.nodes.at[old]) = old;
    }
    Expr *const slot = slot_of(&node);
    if (!*slot) {
        if (expr_graph.nodes.count == LIMIT_EXPRESSION_NODES)
            fatal_at(NOWHERE, "the expressions pass the limit of %d distinct operations",
                     LIMIT_EXPRESSION_NODES);
        *slot = expr_graph.nodes.count;
        PUSH(expr_graph.nodes, node);
    }
    return *slot;
}

Expr number(double value) {
    return intern((Node){.op = OP_NUMBER, .number = value == 0 ? 0 : value});
}

Expr expr_leaf(Op op, int32_t first, int32_t second) {
    const int32_t flags = op == OP_TIME    ? USES_TIME
                          : op == OP_NOW   ? USES_NOW
                          : op == OP_VALUE ? USES_VALUE
                          : op == OP_RATE  ? USES_UNKNOWN | USES_RATE
                                           : USES_UNKNOWN;
    if (op == OP_VOLTAGE && first == second)
        return ZERO;
    return intern((Node){.op = (uint8_t)op, .uses = (uint16_t)flags, .arg = {first, second, 0}});
}

Expr expr_tunable(int32_t index, double nominal) {
    return intern((Node){.op = OP_TUNABLE, .uses = USES_TUNABLE, .arg = {index, 0, 0}, .number = nominal});
}

Expr expr_datum(int32_t index, double nominal) {
    return intern((Node){.op = OP_DATUM, .uses = USES_DATUM, .arg = {index, 0, 0}, .number = nominal});
}

/* The nominal values serve for the rank of the Jacobian, so they are those of a transient under way. */
Expr expr_held(int32_t index) {
    return intern((Node){.op = OP_HELD, .uses = USES_HELD, .arg = {index, 0, 0}, .number = 1});
}

Expr expr_stage(int32_t stages) {
    return intern((Node){
        .op = OP_STAGE, .uses = USES_HELD, .arg = {stages, 0, 0}, .number = (stages & STAGE_TRAN) != 0});
}

Expr expr_lifted(Expr expr) {
    return is_plain(expr) && uses(expr, USES_HELD) ? apply(OP_LEVEL, expr) : expr;
}

void expr_set_name(Expr expr, const char *name) {
    if (op_arity(expr_node(expr).op) == 0)
        return;
    while (expr_graph.names.count <= expr)
        PUSH(expr_graph.names, NULL);
    expr_graph.names.at[expr] = name;
}

const char *expr_name(Expr expr) {
    return expr < expr_graph.names.count ? expr_graph.names.at[expr] : NULL;
}

static Expr simplify_sum(Op op, Expr a, Expr b) {
    const Node left = expr_node(a);
    const Node right = expr_node(b);
    if (b == ZERO)
        return a;
    if (a == ZERO)
        return op == OP_ADD ? b : negate(b);
    if (right.op == OP_NEGATE)
        return expr_make(op == OP_ADD ? OP_SUBTRACT : OP_ADD, a, right.arg[0], 0);
    if (op == OP_SUBTRACT && a == b && !is_plain(a))
        return ZERO;
    /* V(a) - V(b) is V(a,b), which may be an edge's own voltage. */
    if (op == OP_SUBTRACT && left.op == OP_VOLTAGE && right.op == OP_VOLTAGE && left.arg[1] == right.arg[1])
        return expr_leaf(OP_VOLTAGE, left.arg[0], right.arg[0]);
    return 0;
}

static bool is_minus_one(Expr expr) {
    return is_number(expr) && nominal(expr) == -1;
}

static Expr simplify_product(Expr a, Expr b) {
    if (a == ZERO || b == ZERO)
        return ZERO;
    if (a == ONE || b == ONE)
        return a == ONE ? b : a;
    if (is_minus_one(a) || is_minus_one(b))
        return negate(is_minus_one(a) ? b : a);
    return 0;
}

static Expr simplify_choice(Op op, Expr condition, Expr above, Expr below) {
    if (is_number(condition))
        return nominal(condition) > 0 ? above : below;
    if (above == below)
        return above;
    /* A condition that is linear in time changes at a known breakpoint, so it picks a piece. */
    Expr slope = 0;
    Expr offset = 0;
    if (uses(condition, USES_TIME) && expr_split_linear(condition, OP_TIME, &slope, &offset))
        return expr_make(op, expr_replace(condition, expr_leaf(OP_TIME, 0, 0), expr_leaf(OP_NOW, 0, 0)),
                         above, below);
    return 0;
}

static Expr simplify(Op op, Expr a, Expr b, Expr c) {
    switch (op) {
    case OP_NEGATE: return expr_node(a).op == OP_NEGATE ? expr_node(a).arg[0] : 0;
    case OP_ADD:
    case OP_SUBTRACT: return simplify_sum(op, a, b);
    case OP_MULTIPLY: return simplify_product(a, b);
    case OP_DIVIDE:
        if (b == ZERO)
            return number(NAN);
        return a == ZERO || b == ONE ? a : 0;
    case OP_POW:
        if (b == ZERO)
            return ONE;
        return b == ONE ? a : 0;
    case OP_POSITIVE: return is_plain(a) ? a : 0;
    case OP_BOUNDED: return a == ZERO || is_plain(b) ? a : 0;
    case OP_INVERSE: return is_plain(a) ? divide(ONE, a) : 0;
    case OP_LEVEL: return is_plain(a) && uses(a, USES_HELD) ? 0 : a;
    case OP_DIFF: return is_plain(a) ? ZERO : 0;
    case OP_REGION:
    case OP_SELECT:
    case OP_JUMP: return simplify_choice(op, a, b, c);
    default: return 0;
    }
}

static uint16_t flags_of(const Node *node) {
    const Op op = node->op;
    const Expr first = node->arg[0];
    int32_t flags = expr_node(first).uses | expr_node(node->arg[1]).uses | expr_node(node->arg[2]).uses;
    if (is_guard(op))
        flags |= USES_GUARD;
    if (op == OP_DIFF)
        flags |= USES_RATE;
    if (op == OP_AND && flags)
        flags |= USES_BITS;
    if (op == OP_LEVEL)
        flags |= USES_TIME | USES_NOW | USES_JUMP;
    if (op == OP_WAVE || op == OP_SLOPE) {
        const Wave wave = wave_at((int32_t)nominal(first));
        flags |= USES_TIME | USES_NOW;
        for (int32_t k = 0; k < wave.count; k++)
            flags |= expr_node(wave.data[k]).uses & USES_TUNABLE;
        if (op == OP_SLOPE || wave_jumps((int32_t)nominal(first)))
            flags |= USES_JUMP;
    }
    if (is_choice(op)) {
        flags |= uses(first, USES_NOW) ? USES_TIME : 0;
        flags |= is_plain(first) ? 0 : USES_BLEND;
        flags |= op == OP_JUMP && uses(first, USES_VARYING | USES_NOW | USES_HELD) ? USES_JUMP : 0;
    }
    return (uint16_t)flags;
}

Expr expr_make(Op op, Expr a, Expr b, Expr c) {
    Node node = {.op = (uint8_t)op, .arg = {a, b, c}};
    const double operands[] = {nominal(a), nominal(b), nominal(c)};
    node.uses = flags_of(&node);
    if (!node.uses)
        return number(op_apply(op, operands));
    const Expr simpler = simplify(op, a, b, c);
    if (simpler)
        return simpler;
    if (!(node.uses & USES_VARYING))
        node.number = op_apply(op, operands);
    for (int32_t k = is_choice(op); node.uses & USES_VARYING && op != OP_LEVEL && k < op_arity(op); k++)
        node.arg[k] = expr_lifted(node.arg[k]);
    node.uses = flags_of(&node);
    return intern(node);
}
