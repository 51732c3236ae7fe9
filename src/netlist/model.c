/* .model cards. One is parsed only when an element uses it, so a library may hold any kind. */
#include "netlist/reader.h"

static Span take_model_name(Cursor *cursor) {
    const Span name = cursor_name(cursor);
    const char *const parenthesis = name.length ? memchr(name.at, '(', (size_t)name.length) : NULL;
    return parenthesis ? span_between(name.at, cursor->at = parenthesis) : name;
}

void declare_model(Scope *scope, Cursor cursor) {
    const Span name = take_model_name(&cursor);
    const int32_t index = cph_names_add(&scope->model_names, name);
    if (index == scope->models.count) {
        PUSH(scope->models, (ModelCard){.text = cursor});
        return;
    }
    const Cursor first = scope->models.at[index].text;
    if (!span_equal(span_between(first.at, first.end), span_between(cursor.at, cursor.end))) {
        warning_at(name, "model %.*s is defined again; the first definition is used", SPAN(name));
        note_at(scope->model_names.keys.at[index], "the first is here");
    }
}

/* Ratings and tolerances, which change no equation. */
static const char *const remarks = "mfg type iave vpk ipk irms diss vceo icrating vds_max dev lot kf af";

static void read_model_settings(Scope *scope, Cursor cursor, Model *model) {
    while (skip_separators(&cursor)) {
        const Span name = cursor_identifier(&cursor);
        if (!name.length) {
            expect_end(&cursor, model->name);
        } else if (span_among(name, remarks)) {
            if (cursor_char(&cursor, 0) == '/')
                take_word(&cursor);
            cursor_take(&cursor, "=");
            take_word(&cursor);
        } else {
            const bool has_value = cursor_take(&cursor, "=") || at_literal(cursor);
            const Expr value = has_value ? read_constant(scope, &cursor) : ONE;
            PUSH(model->settings, (Binding){name, value});
            if (has_value && at_decimal_comma(&cursor)) {
                const Span rest = take_word(&cursor);
                warning_at(
                    rest,
                    "%.*s seems to have a decimal comma; as in ngspice, '%.*s' is dropped, so write a point",
                    SPAN(name), SPAN(rest));
            }
        }
    }
}

static const Model *parse_model(Scope *scope, int32_t index) {
    ModelCard *const card = &scope->models.at[index];
    if (card->model || card->is_busy)
        return card->model;
    Model *const model = cph_arena(sizeof *model);
    Cursor cursor = card->text;
    model->name = scope->model_names.keys.at[index];
    if (cursor_take(&cursor, "ako:")) { /* "A kind of" another model. */
        const Span name = take_model_name(&cursor);
        card->is_busy = true;
        const Model *const base = ++scope->reader->model_depth < 100 ? find_model(scope, name) : NULL;
        scope->reader->model_depth--;
        if (!base)
            error_at(name, "model %.*s is a kind of %.*s, which is not defined", SPAN(model->name),
                     SPAN(name));
        for (int32_t k = 0; base && k < base->settings.count; k++)
            PUSH(model->settings, base->settings.at[k]);
        model->type = base ? base->type : NOWHERE;
    }
    skip_separators(&cursor);
    if (!at_setting(cursor) && is_letter(cursor_peek(&cursor)))
        model->type = cursor_identifier(&cursor);
    read_model_settings(scope, cursor, model);
    return card->model = model;
}

/* The definitions around this one come first; then the other instances around it. */
const Model *find_model(Scope *scope, Span name) {
    for (int32_t pass = 0; pass < 2; pass++) {
        const Definition *around = scope->definition;
        for (Scope *outer = scope; outer; outer = outer->caller) {
            if (pass == 0 && outer->definition != around)
                continue;
            around = outer->definition->parent;
            const int32_t index = cph_names_find(&outer->model_names, name);
            if (index >= 0)
                return parse_model(outer, index);
        }
    }
    return NULL;
}

const Model *require_model(Scope *scope, Span name, Span owner, const char *types) {
    const Model *const model = find_model(scope, name);
    if (model && span_among(model->type, types))
        return model;
    if (model) {
        error_at(name, "%.*s cannot use model %.*s: its type %.*s is not supported here (known: %s)",
                 SPAN(owner), SPAN(name), SPAN(model->type), types);
        note_at(model->name, "the model is here");
        return NULL;
    }
    Nearest nearest = cph_nearest(name);
    for (const Scope *outer = scope; outer; outer = outer->caller)
        cph_names_consider(&outer->model_names, &nearest);
    error_at(name, "%.*s needs model '%.*s', which is not defined", SPAN(owner), SPAN(name));
    suggest(name, &nearest);
    note_missing_libraries(scope->reader);
    return NULL;
}
