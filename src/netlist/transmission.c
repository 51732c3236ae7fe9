/* Transmission lines: the cards T and O. A delay is not a DAE, so each line becomes a chain of the passive
 * sections of devices/line.va. How many it needs is known only once the whole netlist has been read. */
#include "base/limits.h"
#include "netlist/reader.h"

#include <math.h>

enum { FULL_ORDER = 8 };

static const double pi = 3.141592653589793;
/* The error of a wave at the highest frequency: for each section that it passes, and for the whole line. */
static const double section_error = 5e-5, line_error = 2e-3;

/* Wavelengths that cost little. Within them, a line holds a cycle in each step of .tran, whatever the
 * sources. */
static const double cheap_length = 30;
/* A transient has met too fast an edge if a section's last coefficient reaches this share of its first. It
 * counts in line.va's larger unit. No row could show that with this many cycles in a step. */
static const double most_unresolved = 0.004 / 8192, ample_cycles = 10;

static const char *const initial_names[] = {"v1", "i1", "v2", "i2"};

static void read_line_settings(ElementCard *card, const char *known) {
    while (skip_separators(&card->cursor) && at_setting(card->cursor)) {
        const Span name = cursor_identifier(&card->cursor);
        cursor_take(&card->cursor, "=");
        if (!span_among(name, known)) {
            Nearest nearest = cph_nearest(name);
            cph_consider_list(&nearest, known, ' ');
            error_at(name, "%.*s has no parameter '%.*s'", SPAN(card->element.place), SPAN(name));
            suggest(name, &nearest);
        }
        const bool is_list = span_is(name, "ic");
        int32_t count = 0;
        do {
            const Expr value = read_constant(card->scope, &card->cursor);
            PUSH(card->detail.settings, (Binding){is_list ? span_of(initial_names[count]) : name, value});
        } while (is_list && ++count < COUNT_OF(initial_names) && skip_separators(&card->cursor) &&
                 at_literal(card->cursor));
    }
    expect_end(&card->cursor, card->element.place);
}

/* The steps and the tolerances of SPICE's own method have no meaning here. */
static void take_model(ElementCard *card, const Model *model) {
    for (int32_t k = 0; k < model->settings.count; k++) {
        const Binding setting = model->settings.at[k];
        if (span_among(setting.name, "r l g c len fmax"))
            PUSH(card->detail.settings, setting);
        else if (!span_among(setting.name,
                             "rel abs nocontrol steplimit nosteplimit lininterp quadinterp mixedinterp "
                             "compactrel compactabs truncnr truncdontcut complexstepcontrol"))
            warning_at(setting.name, "model parameter %.*s is not implemented, and has no effect",
                       SPAN(setting.name));
    }
}

void read_line(ElementCard *card) {
    if (!read_pins(card, 4))
        return;
    if (card->element.letter == 't') {
        read_line_settings(card, "z0 zo td f nl ic v1 i1 v2 i2 fmax m");
    } else {
        skip_separators(&card->cursor);
        const Span name = cursor_name(&card->cursor);
        const Model *const model =
            name.length ? require_model(card->scope, name, card->element.place, "ltra") : NULL;
        if (model)
            take_model(card, model);
        else if (!name.length)
            error_at(card->element.place, "%.*s needs 4 nodes and then a model", SPAN(card->element.place));
        read_line_settings(card, "ic v1 i1 v2 i2 fmax m");
    }
    card->scope->reader->has_lines = true;
}

/* Every value of a line by its name. r, l, g and c are those of its whole length. */
static Bindings values_of(const Element *element) {
    Bindings values = {0};
    Span name;
    for (Span rest = span_of("z0 zo td f nl r l g c len v1 i1 v2 i2 fmax m");
         span_split(&rest, ' ', &name);) {
        const Expr given = bound(&element->detail->settings, name);
        PUSH(values, (Binding){name, given ? given : span_is(name, "m") ? ONE : ZERO});
    }
    const bool is_lossless = element->letter == 't';
    formula(&values, is_lossless ? "z0 = z0 + zo; td = td ? td : f ? (nl ? nl : 0.25)/f : 0; l = z0*td; "
                                   "c = z0 ? td/z0 : 0"
                                 : "r = r*len; l = l*len; g = g*len; c = c*len");
    if (!(nominal(formula(&values, "r + l > 0 && g + c > 0 && min(min(r, l), min(g, c)) >= 0")) > 0))
        fatal_at(element->place,
                 is_lossless ? "%.*s needs a positive Z0, and a positive TD or F"
                             : "the model of %.*s needs len, r or l, and g or c; and none can be negative",
                 SPAN(element->place));
    if (!(nominal(formula(&values, "fmax")) >= 0))
        fatal_at(element->place, "the fmax of %.*s cannot be negative", SPAN(element->place));
    return values;
}

/* The size of the line's propagation constant times its length. Without loss, it is the phase in radians. */
static double length_at(Bindings *values, double hertz) {
    const double omega = 2 * pi * hertz;
    return sqrt(hypot(nominal(formula(values, "r")), omega * nominal(formula(values, "l"))) *
                hypot(nominal(formula(values, "g")), omega * nominal(formula(values, "c"))));
}

typedef struct {
    int32_t sections, order;
} Chain;

/* The greatest such length that a chain holds. At order n, a section of length x has the error of Pade's
 * approximant: x^2n n! (n - 1)!/((2n)! (2n - 1)!). */
static double reach_of(Chain chain) {
    const double n = chain.order;
    const double factor = tgamma(n + 1) * tgamma(n) / (tgamma(2 * n + 1) * tgamma(2 * n));
    return chain.sections * pow(fmin(section_error, line_error / chain.sections) / factor, 0.5 / n);
}

static double highest_held(Bindings *values, Chain chain) {
    double low = 1e-30;
    double high = 1e30;
    for (int32_t k = 0; k < 64; k++) {
        const double middle = sqrt(low * high);
        *(length_at(values, middle) < reach_of(chain) ? &low : &high) = middle;
    }
    return low;
}

static Chain chain_for(const Element *element, Bindings *values, Bandwidth asked, int32_t room) {
    const Expr given = formula(values, "fmax");
    const double hertz = given != ZERO ? nominal(given) : asked.hertz;
    const double cheap = given != ZERO || !(asked.by_step > 0)
                             ? 0
                             : fmin(length_at(values, asked.by_step), 2 * pi * cheap_length);
    const double length = fmax(length_at(values, hertz), cheap);
    const Expr stretch = formula(values, element->letter == 't' ? "td" : "(r + l)*(g + c)");
    if (given == ZERO && asked.is_unknown)
        fatal_at(element->place,
                 "%.*s needs fmax=, the highest frequency that it must carry, since the netlist does not "
                 "show how fast the inputs are",
                 SPAN(element->place));
    if (!is_number(given) || (given == ZERO && (asked.is_tunable || !is_number(stretch))))
        error_at(element->place,
                 "the length of %.*s and the sources' edges choose its sections, so they can be tunable only "
                 "if it has a fixed fmax=",
                 SPAN(element->place));
    Chain chain = {1, hertz > 0 ? 1 : FULL_ORDER};
    while (!(reach_of(chain) >= length) && chain.sections <= room)
        ++*(chain.order < FULL_ORDER ? &chain.order : &chain.sections);
    if (chain.sections > room)
        fatal_at(
            element->place,
            "%.*s is %.3g wavelengths long at %.3g Hz, which %s needs, so the lines pass the limit of %d "
            "sections in all; give it a lower fmax=",
            SPAN(element->place), length / (2 * pi), hertz, given != ZERO ? "its fmax" : asked.cause,
            LIMIT_LINE_SECTIONS);
    return chain;
}

/* As in SPICE, IC= gives the wave that has been entering at each port. */
static const Detail *section_of(const Element *element, Bindings *values, Chain chain, const Module *module,
                                bool uic) {
    Detail *const detail = cph_arena(sizeof *detail);
    *detail = (Detail){.module = module, .multiplier = element->detail->multiplier};
    static const char *const shared[] = {"r", "l", "g", "c"};
    for (int32_t k = 0; k < COUNT_OF(shared); k++)
        bind(&detail->settings, shared[k], divide(formula(values, shared[k]), number(chain.sections)));
    bind(&detail->settings, "order", number(chain.order));
    bind(&detail->settings, "m", formula(values, "m"));
    if (formula(values, "v1 || i1 || v2 || i2") == ZERO)
        return detail;
    if (!uic) {
        warning_at(element->place, "IC= on %.*s has no effect without uic on .tran", SPAN(element->place));
        return detail;
    }
    formula(values, "z = l > 0 && c > 0 ? sqrt(l/c) : 0");
    bind(&detail->settings, "voltage", formula(values, "(v1 + v2 + z*(i1 + i2))/2"));
    bind(&detail->settings, "current", formula(values, "(i1 - i2 + (z ? (v1 - v2)/z : 0))/2"));
    return detail;
}

static int32_t new_name(Names *names, Span line, int32_t number) {
    const char *name = format("%.*s#%d", SPAN(line), (int)number);
    while (cph_names_find(names, span_of(name)) >= 0)
        name = format("%s#", name);
    return cph_names_add(names, span_of(name));
}

/* The first section keeps the line's name. The joints are between a node of their own and ground. */
static void lay_chain(Netlist *netlist, int32_t index, const Detail *section, int32_t count) {
    const Span name = element_name(netlist, index);
    netlist->elements.at[index].detail = section;
    Element element = netlist->elements.at[index];
    for (int32_t k = 2; k <= count; k++) {
        const int32_t joint = new_name(&netlist->nodes, name, k);
        int32_t *const far = netlist->pins.at + element.first_pin + 2;
        const int32_t pins[] = {joint, GROUND, far[0], far[1]};
        far[0] = joint;
        far[1] = GROUND;
        element.first_pin = netlist->pins.count;
        for (int32_t pin = 0; pin < COUNT_OF(pins); pin++)
            PUSH(netlist->pins, pins[pin]);
        new_name(&netlist->names, name, k);
        PUSH(netlist->elements, element);
    }
}

/* No rule foresees each edge that a circuit can make, so the solver is asked to look at both ends. */
static void doubt_line(Netlist *netlist, const int32_t ends[2], double hertz) {
    for (int32_t k = 0; k < 2; k++) {
        const Span name = element_name(netlist, ends[k]);
        putf(&netlist->requests.text,
             "premise\t%.*s holds only up to %.3g Hz, and has rounded a faster edge; give it a higher "
             "fmax=\t%g\t%.*s#charge%d\t%.*s#charge0\t%.*s#flux0\n",
             SPAN(element_name(netlist, ends[0])), hertz, most_unresolved, SPAN(name), FULL_ORDER - 1,
             SPAN(name), SPAN(name));
    }
}

void divide_lines(Reader *reader) {
    Netlist *const netlist = &reader->netlist;
    const Bandwidth asked = bandwidth_of(reader);
    const Module *const module = built_in_module("line.va");
    const int32_t count = netlist->elements.count;
    int32_t room = LIMIT_LINE_SECTIONS;
    for (int32_t k = 0; k < count; k++) {
        const Element element = netlist->elements.at[k];
        if (!is_line(&element))
            continue;
        Bindings values = values_of(&element);
        const Chain chain = chain_for(&element, &values, asked, room);
        room -= chain.sections;
        lay_chain(netlist, k, section_of(&element, &values, chain, module, netlist->transient.uic),
                  chain.sections);
        const int32_t kinds = (formula(&values, "l") != ZERO) + (formula(&values, "c") != ZERO);
        const double held = highest_held(&values, chain);
        if (kinds == 2 && chain.order == FULL_ORDER && formula(&values, "fmax") == ZERO &&
            held < ample_cycles * asked.by_step)
            doubt_line(netlist, (int32_t[]){k, chain.sections > 1 ? netlist->elements.count - 1 : k}, held);
        if (kinds)
            remark_at(element.place,
                      "%.*s takes %d states, and holds up to %.3g Hz; fmax= sets that frequency",
                      SPAN(element.place), (int)(kinds * chain.order * chain.sections), held);
        cph_free(values.at);
    }
}
