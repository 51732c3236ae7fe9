/* Formulas: equations that this program holds as text, so that they read as they are published. */
#include "base/diagnostic.h"
#include "expr/parse.h"

void bind(Bindings *bindings, const char *name, Expr value) {
    PUSH(*bindings, (Binding){span_of(name), value});
}

Expr bound(const Bindings *bindings, Span name) {
    for (int32_t k = bindings->count - 1; k >= 0; k--)
        if (span_equal(bindings->at[k].name, name))
            return bindings->at[k].value;
    return 0;
}

Expr formula(Bindings *bindings, const char *text) {
    static const Vocabulary none = {0};
    Parser parser = {
        .cursor = cursor_on(span_of(text)), .vocabulary = &none, .locals = bindings, .is_formula = true};
    Expr value = 0;
    while (cursor_peek(&parser.cursor)) {
        Cursor ahead = parser.cursor;
        const Span name = cursor_identifier(&ahead);
        const bool assigns = cursor_take(&ahead, "=") && cursor_char(&ahead, 0) != '=';
        if (assigns)
            parser.cursor = ahead;
        value = parse_expression(&parser);
        if (assigns)
            PUSH(*bindings, (Binding){name, value});
        if (!cursor_take(&parser.cursor, ";") && cursor_peek(&parser.cursor))
            internal_fault(text);
    }
    return value;
}

Expr formula_of(const char *names, const Expr *values, const char *text) {
    Bindings bindings = {0};
    Span name;
    for (Span list = span_of(names); span_split(&list, ' ', &name);)
        PUSH(bindings, (Binding){name, *values++});
    const Expr result = formula(&bindings, text);
    cph_free(bindings.at);
    return result;
}
