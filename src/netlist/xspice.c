/* XSPICE's analog blocks: the card A, its ports, and its model. The equations are in devices/xspice, but for
 * those of vectors, which are in xspice_vectors.c. */
#include "netlist/xspice.h"

typedef struct {
    const char *type;
    /* The output is last. [ marks a vector, and : a resistor. A port with ? may be null, and is then 0; one
     * with ! is then below any threshold. */
    const char *ports;
    const char *vectors; /* Among its parameters. */
    void (*work_out)(CodeBlock *block);
    const char *defaults; /* A formula for its other parameters; null if it has a module, which is named by
                             its type. */
} BlockKind;

static const BlockKind kinds[] = {
    {"gain", "in out", "", NULL, NULL},
    {"summer", "[in out", "in_offset in_gain", sum_inputs, "out_gain = 1; out_offset = 0"},
    {"mult", "[in out", "in_offset in_gain", multiply_inputs, "out_gain = 1; out_offset = 0"},
    {"divide", "num den out", "", NULL, NULL},
    {"limit", "in out", "", NULL, NULL},
    {"climit", "in cntl_upper cntl_lower out", "", NULL, NULL},
    {"pwl", "in out", "x_array y_array", follow_curve, "input_domain = 0.01; fraction = 1; limit = 0"},
    {"int", "in out", "", NULL, NULL},
    {"d_dt", "in out", "", NULL, NULL},
    {"s_xfer", "in out", "num_coeff den_coeff int_ic", filter_input,
     "in_offset = 0; gain = 1; denormalized_freq = 1"},
    {"filesource", "[out", "amploffset amplscale", play_file,
     "timeoffset = 0; timescale = 1; timerelative = 0; amplstep = 0"},
    {"aswitch", "cntl_in :out", "", NULL, NULL},
    {"zener", ":z", "", NULL, NULL},
    {"sidiode", ":ds", "", NULL, NULL},
    {"memristor", ":memris", "", NULL, NULL},
    {"slew", "in out", "", NULL, NULL},
    {"hyst", "in out", "", NULL, NULL},
    {"sine", "cntl_in out", "cntl_array freq_array", look_up_frequency, NULL},
    {"triangle", "cntl_in out", "cntl_array freq_array", look_up_frequency, NULL},
    {"square", "cntl_in out", "cntl_array freq_array", look_up_frequency, NULL},
    {"oneshot", "clk ?cntl_in !clear out", "cntl_array pw_array", look_up_width, NULL},
};

static const BlockKind *kind_of(Span type) {
    for (int32_t k = 0; k < COUNT_OF(kinds); k++)
        if (span_is(type, kinds[k].type))
            return &kinds[k];
    return NULL;
}

static bool is_digital(Span type) {
    return !kind_of(type) && (span_starts(type, "d_") || span_starts(type, "real_") ||
                              span_among(type, "adc_bridge dac_bridge bidi_bridge"));
}

static Exprs read_vector(Scope *scope, Cursor *cursor, Span name) {
    Exprs values = {0};
    const bool has_brackets = cursor_take(cursor, "[");
    const char *const end = memchr(cursor->at, ']', (size_t)(cursor->end - cursor->at));
    if (!has_brackets || !end)
        fatal_at(name, "%.*s is a vector; write its values within [ and ]", SPAN(name));
    for (Cursor inner = {cursor->at, end}; skip_separators(&inner);) {
        const Expr value = read_constant(scope, &inner);
        PUSH(values, value);
    }
    cursor->at = end + 1;
    return values;
}

/* A truth may be written as T or F. */
static Expr read_single(Scope *scope, Cursor *cursor) {
    Cursor ahead = *cursor;
    const Span word = take_word(&ahead);
    if (!span_among(word, "t f") || is_parameter(scope, word))
        return read_constant(scope, cursor);
    *cursor = ahead;
    return span_is(word, "t") ? ONE : ZERO;
}

bool read_code_model(Scope *scope, Cursor cursor, Model *model) {
    const BlockKind *const kind = kind_of(model->type);
    if (find_module(scope->reader, model->type) || !(kind || is_digital(model->type)))
        return false;
    while (kind && skip_separators(&cursor)) {
        const Span name = cursor_identifier(&cursor);
        cursor_take(&cursor, "=");
        if (!name.length) {
            expect_end(&cursor, model->name);
        } else if (span_among(name, kind->vectors)) {
            const Exprs values = read_vector(scope, &cursor, name);
            PUSH(model->vectors, (VectorSetting){name, values});
        } else if (kind->work_out == play_file && span_is(name, "file")) {
            model->file = take_path(&cursor, ")");
        } else {
            const Expr value = read_single(scope, &cursor);
            PUSH(model->settings, (Binding){name, value});
        }
    }
    return true;
}

/* Each bracket is a word, and so is each type with its percent sign. */
static Cards words_of(Cursor cursor) {
    Cards words = {0};
    while (skip_to_node(&cursor)) {
        const char *const start = cursor.at++;
        while (!is_one_of(*start, "[]") && cursor.at < cursor.end && !is_space(*cursor.at) &&
               !is_one_of(*cursor.at, "[]%(),"))
            cursor.at++;
        PUSH(words, span_between(start, cursor.at));
    }
    return words;
}

typedef struct {
    CodeBlock block;
    const BlockKind *kind;
    const Span *next, *end;  /* The words of the ports. */
    Indices output_nodes;    /* In pairs. */
    VECTOR(char) quantities; /* By output: 'v' or 'i'. */
} Ports;

static _Noreturn void refuse_ports(const Ports *ports) {
    Text form = {0};
    Span port;
    for (Span rest = span_of(ports->kind->ports); span_split(&rest, ' ', &port);) {
        const bool is_marked = !is_letter(*port.at);
        putf(&form,
             *port.at == '['   ? " [%.*s ...]"
             : *port.at == ':' ? " %%gd(%.*s)"
                               : " %.*s",
             (int)(port.length - is_marked), port.at + is_marked);
    }
    const Span name = ports->block.card->element.place;
    fatal_at(
        ports->next < ports->end ? *ports->next : name,
        "the ports of %.*s do not fit its model; those of %s are%s, and a differential port has two nodes",
        SPAN(name), ports->kind->type, text_string(&form));
}

static bool take_port_word(Ports *ports, const char *word) {
    const bool is_next = ports->next < ports->end && span_is(*ports->next, word);
    ports->next += is_next;
    return is_next;
}

static Span take_type(Ports *ports, Span otherwise) {
    return ports->next < ports->end && *ports->next->at == '%' ? *ports->next++ : otherwise;
}

static Span take_name(Ports *ports) {
    if (ports->next == ports->end || is_one_of(*ports->next->at, "[]%~") || span_is(*ports->next, "null"))
        refuse_ports(ports);
    return *ports->next++;
}

/* A source that is a part of the block, but an element of its own. Gives its name within the scope. */
static Span add_part(const ElementCard *card, const char *suffix, const int32_t *nodes, char quantity,
                     Expr value) {
    Netlist *const netlist = &card->scope->reader->netlist;
    const Span name = span_of(format("%.*s#%s", SPAN(card->element.place), suffix));
    Detail *const detail = cph_arena(sizeof *detail);
    *detail = (Detail){.value = value, .quantity = quantity, .multiplier = card->scope->multiplier};
    if (cph_names_add(&netlist->names, kept_name(card->scope, name)) < netlist->elements.count)
        fatal_at(card->element.place, "there is already an element named %.*s", SPAN(name));
    PUSH(netlist->elements, (Element){.place = card->element.place,
                                      .detail = detail,
                                      .first_pin = netlist->pins.count,
                                      .pin_count = 2,
                                      .letter = 'a'});
    PUSH(netlist->pins, nodes[0]);
    PUSH(netlist->pins, nodes[1]);
    return name;
}

/* A current is sensed in a short, and flows from the first node to the second. */
static void read_port(Ports *ports, Span type, bool is_output, const char *types) {
    const ElementCard *const card = ports->block.card;
    Exprs *const inputs = &ports->block.inputs;
    if (!span_among(type, types))
        fatal_at(type, "this port of %.*s cannot have the type %.*s (known: %s)", SPAN(card->element.place),
                 SPAN(type), types);
    if (span_is(type, "%vnam")) {
        const Expr current = sensed_current(card->scope, take_name(ports));
        PUSH(*inputs, current);
        return;
    }
    int32_t nodes[] = {scope_node(card->scope, take_name(ports)), GROUND};
    if (span_among(type, "%vd %id %gd"))
        nodes[1] = scope_node(card->scope, take_name(ports));
    const bool is_current = span_starts(type, "%i");
    if (is_output) {
        PUSH(ports->output_nodes, nodes[0]);
        PUSH(ports->output_nodes, nodes[1]);
        PUSH(ports->quantities, is_current ? 'i' : 'v');
        return;
    }
    const Expr input =
        is_current             ? sensed_current(card->scope,
                                                add_part(card, format("in%d", (int)inputs->count + 1), nodes, 'v', 0))
        : nodes[0] == nodes[1] ? ZERO
                               : expr_leaf(OP_VOLTAGE, nodes[0], nodes[1]);
    PUSH(*inputs, input);
}

/* Within a vector, a type holds until the next one. */
static void read_ports(Ports *ports) {
    Span port;
    for (Span rest = span_of(ports->kind->ports); span_split(&rest, ' ', &port);) {
        const bool is_output = span_end(port)[0] == '\0';
        const char *const types = *port.at == ':' ? "%gd %g"
                                  : is_output     ? "%v %vd %i %id"
                                                  : "%v %vd %i %id %vnam";
        Span type = take_type(ports, span_of(*port.at == ':' ? "%gd" : "%v"));
        if (is_one_of(*port.at, "?!") && take_port_word(ports, "null")) {
            PUSH(ports->block.inputs, *port.at == '?' ? ZERO : number(-1e30));
        } else if (*port.at != '[') {
            read_port(ports, type, is_output, types);
        } else if (take_port_word(ports, "[")) {
            do {
                type = take_type(ports, type);
                read_port(ports, type, is_output, types);
            } while (!take_port_word(ports, "]"));
        } else {
            refuse_ports(ports);
        }
    }
    if (ports->next < ports->end)
        refuse_ports(ports);
    ports->block.output_count = ports->quantities.count;
}

static Bindings sheet_of(const BlockKind *kind, const Model *model) {
    Bindings sheet = {0};
    formula(&sheet, kind->defaults);
    for (int32_t k = 0; k < model->settings.count; k++) {
        const Binding setting = model->settings.at[k];
        if (bound(&sheet, setting.name))
            PUSH(sheet, setting);
        else
            (is_swept_setting(setting.name) ? error_at : warning_at)(
                setting.name, "%s has no parameter %.*s, so this value is not used", kind->type,
                SPAN(setting.name));
    }
    return sheet;
}

static const Module *module_of(Reader *reader, const BlockKind *kind) {
    const int32_t index = cph_names_add(&reader->block_types, span_of(kind->type));
    if (index == reader->block_modules.count) {
        const Module *const module = built_in_module(format("xspice/%s.va", kind->type));
        PUSH(reader->block_modules, module);
    }
    return reader->block_modules.at[index];
}

/* The card itself is the first output. */
static void connect_outputs(const Ports *ports) {
    ElementCard *const card = ports->block.card;
    Netlist *const netlist = &card->scope->reader->netlist;
    const Exprs *const values = &ports->block.inputs;
    for (int32_t k = 1; k < ports->quantities.count; k++)
        add_part(card, format("out%d", (int)k + 1), ports->output_nodes.at + 2 * (ptrdiff_t)k,
                 ports->quantities.at[k], values->at[k]);
    card->element.first_pin = netlist->pins.count;
    card->element.pin_count = 2;
    PUSH(netlist->pins, ports->output_nodes.at[0]);
    PUSH(netlist->pins, ports->output_nodes.at[1]);
    if (ports->kind->defaults) {
        card->detail.quantity = ports->quantities.at[0];
        card->detail.value = values->at[0];
        return;
    }
    card->detail.module = module_of(card->scope->reader, ports->kind);
    card->detail.model = ports->block.model;
    card->detail.controls = *values;
    bind(&card->detail.settings, "gives_current", ports->quantities.at[0] == 'i' ? ONE : ZERO);
}

static void refuse_type(const ElementCard *card, const Model *model) {
    const Span name = card->element.place;
    Text known = {0};
    for (int32_t k = 0; k < COUNT_OF(kinds); k++)
        putf(&known, "%s%s", k ? " " : "", kinds[k].type);
    if (is_digital(model->type))
        error_at(name, "%.*s is XSPICE's %.*s, and cphc does not support digital or bridge models",
                 SPAN(name), SPAN(model->type));
    else
        error_at(name, "%.*s is the XSPICE code model %.*s, which cphc does not support (known: %s)",
                 SPAN(name), SPAN(model->type), text_string(&known));
}

bool read_code_block(ElementCard *card) {
    const Cards words = words_of(card->cursor);
    const Span name = card->element.place;
    if (words.count < 2) {
        error_at(name, "%.*s needs its ports and then a model", SPAN(name));
        return false;
    }
    const Span *const last = &words.at[words.count - 1];
    const Model *const model = find_model(card->scope, *last);
    Ports ports = {.block = {.card = card, .model = model},
                   .kind = model ? kind_of(model->type) : NULL,
                   .next = words.at,
                   .end = last};
    if (!model)
        require_model(card->scope, *last, name, "");
    else if (!ports.kind)
        refuse_type(card, model);
    if (ports.kind) {
        read_ports(&ports);
        if (ports.kind->defaults)
            ports.block.sheet = sheet_of(ports.kind, model);
        if (ports.kind->work_out)
            ports.kind->work_out(&ports.block);
        connect_outputs(&ports);
    }
    FREE_ALL(words.at, ports.block.sheet.at, ports.output_nodes.at, ports.quantities.at);
    return ports.kind != NULL;
}
