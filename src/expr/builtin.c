/* The functions of the netlist language, each built from the operations that a DAETS scalar has. */
#include "base/diagnostic.h"
#include "expr/parse.h"

#include <math.h>

typedef struct {
    const char *names;
    int32_t arity;
    const char *formula;     /* In x, y and z. */
    double (*exact)(double); /* For a constant argument, where the formula would lose digits. */
} Builtin;

/* tanh is scaled by exp(-sqrt(x*x + 1)), which cancels, so that neither exponential can overflow. */
static const Builtin builtins[] = {
    {"ln", 1, "log(x)", NULL},
    {"log10", 1, "log(x)/log(10)", log10},
    {"log2", 1, "log(x)/log(2)", log2},
    {"arctan", 1, "atan(x)", NULL},
    {"sinh", 1, "(exp(x) - exp(-x))/2", sinh},
    {"cosh", 1, "(exp(x) + exp(-x))/2", cosh},
    {"tanh", 1, "a = sqrt(x*x + 1); p = exp(x - a); m = exp(-x - a); (p - m)/(p + m)", tanh},
    {"asinh", 1, "s = region(x, 1, -1); l = log(s*x + sqrt(x*x + 1)); region(x, l, -l)", asinh},
    {"acosh", 1, "log(x + sqrt(x*x - 1))", acosh},
    {"atanh", 1, "log((1 + x)/(1 - x))/2", atanh},
    {"atan2", 2, "r = sqrt(x*x + y*y); y > 0 ? 2*atan(x/(r + y)) : (r > 0 ? (x < 0 ? -1 : 1)*acos(y/r) : 0)",
     NULL},
    {"hypot", 2, "sqrt(x*x + y*y)", NULL},
    {"sqr square", 1, "x*x", NULL},
    {"pow", 2, "x**y", NULL},
    {"pwrs", 2, "region(x, 1, -1)*power(x*x, y/2)", NULL},
    {"abs", 1, "select(x, x, -x)", NULL},
    {"min", 2, "select(x - y, y, x)", NULL},
    {"max", 2, "select(x - y, x, y)", NULL},
    {"limit", 3, "min(max(x, min(y, z)), max(y, z))", NULL},
    {"uramp", 1, "select(x, x, 0)", NULL},
    {"u2", 1, "limit(x, 0, 1)", NULL},
    {"u", 1, "x > 0 ? 1 : (x < 0 ? 0 : 0.5)", NULL},
    {"stp", 1, "x > 0", NULL},
    {"buf", 1, "x > 0.5", NULL},
    {"inv", 1, "x <= 0.5", NULL},
    {"sgn sign", 1, "x > 0 ? 1 : (x < 0 ? -1 : 0)", NULL},
    {"ceil", 1, "-floor(-x)", NULL},
    {"int", 1, "x < 0 ? -floor(-x) : floor(x)", NULL},
    {"round", 1, "x < 0 ? -floor(0.5 - x) : floor(x + 0.5)", round},
    {"nint", 1, "floor(x + 0.5)", nearbyint},
    {"% fmod mod", 2, "x - y*int(x/y)", NULL},
};

static const char *const others = "sin cos tan asin acos atan exp log sqrt floor pwr ddt if table tbl pwl";

void builtin_candidates(Nearest *nearest) {
    cph_consider_list(nearest, others, ' ');
    for (int32_t k = 0; k < COUNT_OF(builtins); k++)
        cph_consider_list(nearest, builtins[k].names, ' ');
}

/* Segment k ends at point k. The choice halves the range, so a long table stays shallow. */
static Expr segments(Expr x, const Expr *pairs, int32_t count, int32_t low, int32_t high) {
    if (low < high) {
        const int32_t middle = low + (high - low) / 2;
        const Expr *const point = pairs + 2 * (ptrdiff_t)middle;
        const bool steps =
            (middle + 1 < count && point[0] == point[2]) || (middle > 0 && point[0] == point[-2]);
        const Expr above = segments(x, pairs, count, middle + 1, high);
        return expr_make(steps ? OP_JUMP : OP_SELECT, subtract(x, point[0]), above,
                         segments(x, pairs, count, low, middle));
    }
    if (low == 0 || low == count)
        return pairs[low ? 2 * count - 1 : 1];
    const Expr *const from = pairs + 2 * (ptrdiff_t)(low - 1);
    if (from[0] == from[2])
        return from[3];
    const Expr slope = divide(subtract(from[3], from[1]), subtract(from[2], from[0]));
    return add(from[1], multiply(slope, subtract(x, from[0])));
}

Expr piecewise_linear(Span place, Expr x, const Expr *pairs, int32_t count, bool extend) {
    bool valid = count >= (extend ? 4 : 2) && count % 2 == 0;
    for (int32_t k = 0; valid && k < count; k += 2)
        valid = is_plain(pairs[k]) && (k == 0 || nominal(pairs[k]) >= nominal(pairs[k - 2]));
    if (!valid) {
        error_at(place, "a table needs pairs of input and output, with constant inputs in rising order");
        return ONE;
    }
    return segments(x, pairs, count / 2, extend, count / 2 - extend);
}

static Expr primitive(Parser *parser, Span name, const Exprs *arguments) {
    const Expr *const a = arguments->at;
    if (arguments->count == 1) {
        for (Op op = OP_SIN; op < OP_FLOOR; op++)
            if (span_is(name, op_function(op)))
                return apply(op, a[0]);
        if (span_is(name, "floor") && expr_floor(a[0]))
            return expr_floor(a[0]);
        if (span_is(name, "ddt") && !uses(a[0], USES_RATE))
            return apply(OP_DIFF, a[0]);
    }
    /* ngspice drops the sign of a parameter here, and keeps that of a signal. */
    if (arguments->count == 2 && span_is(name, "pwr"))
        return formula_of("x y", a, is_plain(a[0]) ? "abs(x)**y" : "pwrs(x, y)");
    if (arguments->count > 0 && span_among(name, "table tbl pwl"))
        return piecewise_linear(name, a[0], a + 1, arguments->count - 1, span_is(name, "pwl"));
    if (parser->is_formula && arguments->count == 3 && span_among(name, "select region"))
        return expr_make(span_is(name, "select") ? OP_SELECT : OP_REGION, a[0], a[1], a[2]);
    if (parser->is_formula && arguments->count == 2 &&
        span_is(name, "power")) /* Of a base that is not negative. */
        return is_plain(a[1]) ? expr_make(OP_POW, a[0], a[1], 0) : expr_power(a[0], a[1]);
    return 0;
}

static bool can_round(Span name, const Exprs *arguments) {
    const Expr *const a = arguments->at;
    if (arguments->count == 1 && span_among(name, "floor ceil int round nint"))
        return expr_floor(a[0]) != 0;
    return arguments->count != 2 || !span_among(name, "% fmod mod") || expr_floor(divide(a[0], a[1]));
}

Expr builtin_call(Parser *parser, Span name, const Exprs *arguments) {
    const Expr direct = primitive(parser, name, arguments);
    if (direct)
        return direct;
    if (!can_round(name, arguments)) {
        error_at(name, "'%.*s' is supported only of a constant, or of an expression that is linear in time",
                 SPAN(name));
        return parse_fail(parser);
    }
    bool known = span_among(name, others);
    for (int32_t k = 0; k < COUNT_OF(builtins); k++) {
        const Builtin *const builtin = &builtins[k];
        if (!span_among(name, builtin->names))
            continue;
        known = true;
        Expr values[3] = {0, 0, 0};
        if (arguments->count != builtin->arity)
            break;
        COPY(values, arguments->at, builtin->arity);
        if (builtin->exact && is_number(values[0]))
            return number(builtin->exact(nominal(values[0])));
        return formula_of("x y z", values, builtin->formula);
    }
    if (!known)
        return 0;
    if (arguments->count == 1 && span_is(name, "ddt"))
        error_at(name, "ddt of ddt is not supported; give the inner one a B source of its own");
    else
        error_at(name, "'%.*s' does not take %d argument%s", SPAN(name), (int)arguments->count,
                 plural(arguments->count));
    return parse_fail(parser);
}
