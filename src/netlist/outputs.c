/* .print, .plot, .probe and .save become the probes that a simulation prints by default. */
#include "base/source.h"
#include "netlist/reader.h"

/* Xyce writes x1:name for x1.name. */
static int32_t find_name(Reader *reader, const Names *names, Span name) {
    const int32_t found = cph_names_find(names, name);
    reader->scratch.count = 0;
    for (int32_t k = 0; found < 0 && k < name.length; k++)
        put_char(&reader->scratch, (char)(name.at[k] == ':' ? '.' : name.at[k]));
    return found >= 0 ? found : cph_names_find(names, text_span(&reader->scratch));
}

static bool put_known(Reader *reader, Text *probe, Span name, bool is_node) {
    const Netlist *const netlist = &reader->netlist;
    const Names *const names = is_node ? &netlist->nodes : &netlist->names;
    const int32_t found = is_node && span_is(name, "gnd") ? GROUND : find_name(reader, names, name);
    if (found >= 0 && (is_node || netlist->elements.at[found].letter != 'k')) {
        put_lower(probe, names->keys.at[found]);
        return true;
    }
    Nearest nearest = cph_nearest(name);
    cph_names_consider(names, &nearest);
    warning_at(name, "there is no %s '%.*s' to print", is_node ? "node" : "element", SPAN(name));
    suggest(name, &nearest);
    return false;
}

static bool spell_probe(Reader *reader, Span word, Text *probe) {
    Cursor cursor = cursor_on(word);
    const bool is_voltage = span_starts(word, "v(");
    if (cph_names_find(&reader->netlist.nodes, word) >= 0) {
        put(probe, "v(");
        return put_known(reader, probe, word, true);
    }
    if (!(take_keyword(&cursor, "v i") && cursor_take(&cursor, "("))) {
        if (!span_among(word, "all allv alli"))
            warning_at(word, "'%.*s' is not printed: a probe is v(node), v(node,node) or i(element)",
                       SPAN(word));
        return false;
    }
    const Span first = cursor_name(&cursor);
    const Span second = cursor_take(&cursor, ",") ? cursor_name(&cursor) : NOWHERE;
    if (span_is(first, "*"))
        return false;
    if (!cursor_take(&cursor, ")") || cursor_peek(&cursor) || (second.at && !is_voltage)) {
        warning_at(word, "'%.*s' is not printed: an expression is no probe", SPAN(word));
        return false;
    }
    put(probe, is_voltage ? "v(" : "i(");
    if (!put_known(reader, probe, first, is_voltage))
        return false;
    if (second.at)
        put_char(probe, ',');
    return !second.at || put_known(reader, probe, second, true);
}

static bool add_probe(Reader *reader, Span word, Names *seen) {
    Text probe = {0};
    if (!spell_probe(reader, word, &probe))
        return false;
    put_char(&probe, ')');
    const char *const spelt = text_string(&probe);
    if (cph_names_add(seen, span_of(spelt)) == reader->netlist.probes.count)
        PUSH(reader->netlist.probes, spelt);
    return true;
}

static void read_probes(Reader *reader, Cursor cursor, Names *seen) {
    if (take_keyword(&cursor, "ac dc op noise disto sens sp"))
        return;
    take_keyword(&cursor, "tran");
    for (;;) {
        while (cursor_take(&cursor, ",") || cursor_take(&cursor, ")"))
            continue;
        if (!cursor_peek(&cursor))
            return;
        const bool is_option =
            at_setting(cursor) && cursor_identifier(&cursor).length && cursor_take(&cursor, "=");
        const Span word = take_word(&cursor);
        if (!is_option && word.length && !is_one_of(*word.at, "(/")) /* "(0,5)" is a plot's range. */
            add_probe(reader, word, seen);
    }
}

void read_outputs(Reader *reader) {
    Names seen = {0};
    const Strings *const asked = &reader->request->probes;
    for (int32_t k = 0; k < asked->count; k++) {
        const Span text = decode("<command line>", span_of(asked->at[k]));
        const Span word = {source_add("<command line>", text), text.length};
        if (!add_probe(reader, word, &seen))
            error_at(word, "--probe takes v(node), v(node,node) or i(element), with names from the circuit");
    }
    for (int32_t k = 0; !asked->count && k < reader->output_cards.count; k++) {
        Cursor rest;
        card_keyword(reader->output_cards.at[k], &rest);
        read_probes(reader, rest, &seen);
    }
}
