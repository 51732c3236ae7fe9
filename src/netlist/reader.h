/* What the files of this folder share. */
#ifndef NETLIST_READER_H
#define NETLIST_READER_H

#include "base/diagnostic.h"
#include "base/text.h"
#include "netlist/netlist.h"

#include <sys/stat.h>

/* A card is one logical line, with its comments and continuation marks blanked out. */
typedef VECTOR(Span) Cards;

typedef struct {
    Span name;
    Cursor text;
} Assignment;

/* A .subckt, or the netlist's top level. */
typedef struct Definition {
    Span name;
    Cursor header; /* What follows the name. */
    Cards cards;
    Indices directives; /* The cards that start with a dot. */
    struct Definition *parent;
    Names child_names;
    VECTOR(struct Definition *) children;
    Names pins;
    Cursor defaults;
    int64_t elements, bytes; /* After expansion. */
    int32_t depth;
    enum { UNCOUNTED, COUNTING, COUNTED } count_state;
} Definition;

typedef struct {
    Span name;
    double sample; /* One of the values that it takes, or NaN if it must start with its card's. */
    bool is_taken; /* By a value that is not written as name=value. */
} SweptSetting;

typedef struct {
    const NetlistRequest *request;
    Netlist netlist;
    Definition top;
    Span main_text;
    Names paths;        /* Of netlist.files. */
    int64_t file_bytes; /* Of all that have been read. */
    Span parhier;       /* The value of that option. */
    bool replaces_ground, defines_pwrs;
    Span ground_like; /* The first use of a node that only some dialects take for ground. */
    Bindings options; /* Those that add to the cards. */
    Expr temperature; /* From .temp. */
    Cards missing_libraries, output_cards, request_cards;
    Cards control;          /* The lines of each .control block. */
    Indices control_depths; /* By line: the loops and conditions around it. */
    VECTOR(bool)
    is_unfollowed; /* By line: it would change the circuit, or run an analysis that cphc does not. */
    VECTOR(Assignment) control_constants; /* From .csparam. */
    Names measure_names, measured;    /* Of every .meas, and of those that have been read without fault. */
    struct MeasureCard *measure;      /* The one being read. */
    Span departures[DEPARTURE_COUNT]; /* Where the card on trial has each, for a warning if it stands. */
    Names fixed_names;                /* Of the request's swept values that are fixed, */
    Numbers fixed_values;             /* and their values. */
    VECTOR(bool) is_fixed_used;
    VECTOR(SweptSetting) swept_settings;
    Names swept_owners;
    Expr signal[2];             /* AC_REAL and AC_IMAGINARY. */
    const char *analysis_cards; /* The keywords of the analyses that have axes: ".ac .dc". */
    Names globals, tunable_names;
    Names pin_names;   /* x1.pin, for each instance in a dialect that can name a node so, */
    Indices pin_nodes; /* and those nodes. */
    Modules modules;
    Names module_names, module_files;
    Modules block_modules; /* Of XSPICE's blocks, once they are used, */
    Names block_types;     /* and their types. */
    uint64_t random_state;
    int32_t model_depth; /* Of ako: within ako:. */
    bool has_doubted_bin, has_lines;
    Text scratch;
} Reader;

typedef struct {
    Span name;
    Cursor text;
    Expr value;
    bool is_function, is_busy, is_used, is_given; /* is_given: by -D, or by the instance. */
    bool is_declared;
} Parameter;

typedef struct {
    Cursor text;
    const Model *model;
    bool is_busy, has_bounds;
    double bounds[4]; /* Of a bin: lmin, lmax, wmin and wmax. */
} ModelCard;

/* One instance of a definition. */
typedef struct Scope {
    Reader *reader;
    const Definition *definition;
    struct Scope *caller;
    Span prefix; /* "x1.x2." */
    const int32_t *pins;
    Expr multiplier;
    Names parameter_names, function_names, model_names, instance_names;
    VECTOR(Parameter) parameters, functions;
    VECTOR(ModelCard) models;
    Names family_names;       /* nch, where there are models nch.1, nch.2 and so on, */
    VECTOR(Indices) families; /* and those models. */
    bool *skipped;            /* By card, where there is an .if. */
} Scope;

/* decode.c */
Span decode(const char *path, Span bytes);

/* lines.c */
Cards split_cards(char *text, int32_t length, Span *title);
Span card_keyword(Span card, Cursor *rest);

/* deck.c: reads the files into reader->top. */
void read_deck(Reader *reader);

/* search.c */
typedef struct {
    const char *path;
    struct stat identity;
    bool ignores_case;
} FoundFile;

Span take_path(Cursor *cursor, const char *stops); /* In quotes, or up to a space or one of the stops. */
Span base_name(Span path);
bool find_file(const Reader *reader, const char *namer, Span written, FoundFile *file);
Span load_file(Reader *reader, const FoundFile *file, Span written); /* It joins the netlist's files. */
void note_stock_library(Span written);
void note_missing_libraries(const Reader *reader, Span user);

/* marks.c */
#define OPTION_CARDS ".options .option .opt .opti .opts"
int32_t mark_file(Reader *reader, MarkedFile file, Span title, const Cards *cards); /* Gives its number. */
void settle_dialects(Reader *reader);

/* control.c */
void add_control_line(Reader *reader, Span card);
Expr control_value(Scope *scope, Span written);                /* Of $name or $&name; 0 if there is none. */
int32_t control_line_of(const Reader *reader, const char *at); /* These two may give -1. */
int32_t last_run(const Reader *reader, int32_t line, const Analysis *analysis); /* Before that line. */
/* An error unless a measurement on that line, or with -1 on a card, is of the run that cphc makes. */
void require_followed_run(const Reader *reader, int32_t line, const Analysis *analysis);
void read_control_options(Scope *scope);
void read_control_transient(Scope *scope);

/* given.c */
void give_parameters(Scope *scope, Scope *inner, Cursor cursor);

/* points.c. Points are pairs of time and value. */
void add_point(Exprs *points, Expr time, Expr value, Span place);
void read_points(Reader *reader, Span written, bool takes_units, Exprs *points);
void read_columns(Reader *reader, Span written, int32_t count, Exprs *rows); /* The first so many. */
/* Adds the block that many times. With a negative count, gives the time from which it repeats for ever. */
Expr repeat_points(Exprs *points, const Exprs *block, double count, Span place);

/* words.c */
char skip_separators(Cursor *cursor); /* Spaces, commas and parentheses. */
char skip_to_node(Cursor *cursor);    /* The same, where a name may start with a star. */
bool take_keyword(Cursor *cursor, const char *words);
bool at_setting(Cursor cursor); /* name= */
bool at_literal(Cursor cursor); /* A number, or an expression in braces or quotes. */
bool at_decimal_comma(const Cursor *cursor);
Span take_word(Cursor *cursor);
bool take_number(Cursor *cursor, double *value);
bool next_assignment(Cursor *cursor, Assignment *assignment, bool *is_function);
void expect_end(Cursor *cursor, Span owner);
Span with_dots(Span name); /* In place of its colons. */

/* scope.c */
void scope_reset(void);
Span full_name(Scope *scope, Span name); /* Valid until the next call. */
Span kept_name(Scope *scope, Span name);
bool is_ground(const Reader *reader, Span name);
int32_t scope_node(Scope *scope, Span name);
void name_pins(Scope *scope, Span instance);
int32_t find_node(const Reader *reader, Span name); /* By its full name, or that of a pin; or -1. */
int32_t scope_reference(Scope *scope, Span name);
Parameter *declare(Scope *scope, Assignment assignment, bool is_function);
void declare_all(Scope *scope, Cursor cursor);
Expr parameter_value(Scope *scope, int32_t index);
extern const Vocabulary netlist_vocabulary;
bool is_parameter(const Scope *scope, Span name);
bool is_user_function(const Scope *scope, Span name);
Parser scope_parser(Scope *scope, Cursor cursor);
Expr read_value(Scope *scope, Cursor *cursor);
Expr read_constant(Scope *scope, Cursor *cursor); /* It may be tunable. */
double read_fixed(Scope *scope, Cursor *cursor);
Expr sensed_current(Scope *scope, Span name);
Expr tune(Scope *scope, Span name, Expr value); /* The value, or a tunable one if the user asked. */
void scope_free(Scope *scope);

/* model.c */
void declare_model(Scope *scope, Cursor cursor);
const Model *find_model(Scope *scope, Span name);
bool has_model(Scope *scope, Span name); /* Or a family of bins. */
/* The name of the family's model for the size that the settings give, or NOWHERE after an error. The name of
 * a model is given back. */
Span choose_bin(Scope *scope, Span name, Span owner, const Bindings *settings);
const Model *require_model(Scope *scope, Span name, Span owner, const char *types);

/* element.c */
typedef struct {
    Scope *scope;
    Cursor cursor;
    Element element;
    Detail detail;
    Expr phasor[2]; /* The size and the phase of a source's AC value. The size is 0 if there is none. */
    Expr factor;    /* What multiplies its whole value; 0 for none. */
} ElementCard;

void read_element(Scope *scope, Span text);
void add_pin(ElementCard *card, Span name);
bool read_pins(ElementCard *card, int32_t count);
bool read_setting(ElementCard *card);
void read_settings(ElementCard *card);
double random_fraction(Reader *reader);

/* swept.c */
void list_swept_setting(Reader *reader, Span name, double sample);
/* In these two the value may be 0, for none. `names` lists the spellings of the parameter. */
Expr tune_main_value(ElementCard *card, Expr value);
Expr tune_parameter(ElementCard *card, const char *names, Expr value);
void tune_element_settings(ElementCard *card);
void tune_model_settings(Scope *scope, Model *model);
Span take_swept_name(Scope *scope, Cursor *cursor); /* On .step or .dc. */
Span swept_key(const Scope *top, Span name);
void require_swept(const Scope *top);

/* modules.c */
void read_hdl(Reader *reader, const char *namer, Span keyword, Cursor rest);
void read_given_hdl(Reader *reader); /* The files of --hdl. */
void read_osdi(Reader *reader, const char *namer, Cursor rest);
const Module *find_module(const Reader *reader, Span name);
bool is_module_name(Scope *scope, Span name);                  /* Or that of a model of one. */
bool has_enough_ports(const ElementCard *card, int32_t count); /* It is an error if its module has not. */
bool read_module_instance(ElementCard *card);

/* levels.c: sets the module of a device whose level is that of a public model. It is fatal if none is loaded.
 */
void use_public_model(ElementCard *card);

/* transfer.c. Each gives a value in terms of the states that it adds. */
Expr read_laplace(ElementCard *card, Expr input);             /* An expression in s. */
Expr read_rational(ElementCard *card, Span form, Expr input); /* HSPICE's lists, with a slash between them. */
/* The coefficients run from the constant up. starts[k] is s^k input/below at the operating point. */
Expr realise_coefficients(ElementCard *card, const Exprs *above, const Exprs *below, Expr input,
                          const Expr *starts);
Expr add_integral(Parser *parser, Span name, const Exprs *arguments);

/* transmission.c */
void read_line(ElementCard *card); /* T and O */
void divide_lines(Reader *reader);

/* xspice.c */
bool read_code_model(Scope *scope, Cursor cursor, Model *model); /* False if it is of another kind. */
bool read_code_block(ElementCard *card);                         /* A. False after an error. */

/* bandwidth.c */
typedef struct {
    double hertz;
    const char *cause;
    double by_step; /* One cycle in a step of .tran; 0 if there is no transient. */
    bool is_tunable;
    bool is_unknown; /* Some source is driven from outside. */
} Bandwidth;

Bandwidth bandwidth_of(Reader *reader);

/* waveform.c */
typedef struct {
    Span name;
    Exprs values;
    Expr delay, repeat; /* TD= and R= of a PWL. */
    const Transient *transient;
    ElementCard *card;
} Waveform;

Expr waveform_value(const Waveform *waveform);
Expr pwl_value(const Waveform *waveform); /* Whatever its name. */

void read_source(ElementCard *card);      /* independent.c: V and I */
void read_controlled(ElementCard *card);  /* controlled.c: E, F, G and H */
void read_behavioural(ElementCard *card); /* controlled.c: B */

/* directive.c */
void read_directives(Scope *scope);
void read_transient(Scope *scope, Span keyword, Cursor rest);
bool is_directive(const Reader *reader, Span keyword);
/* options.c */
void set_default_options(Reader *reader);
bool is_circuit_option(const Reader *reader, Span name);
void read_options(Scope *scope, Span keyword, Cursor rest);
void add_default_settings(ElementCard *card);
void add_shunts(Reader *reader);
/* outputs.c */
void read_outputs(Scope *scope);
int32_t find_named(const Names *names, Span name); /* Also by Xyce's spelling, x1:name for x1.name. */
/* The part of a complex value that vdb, or db, takes: "" for v and i, and null for any other name. */
const char *probe_part(Span name);
const char *function_part(Span name);
Output look_up_signal(Reader *reader, char letter, Cursor *cursor); /* The names within v(...) or i(...). */
/* requests.c */
const Analysis *analysis_named(const Reader *reader, Span name); /* These two may give null. */
const Analysis *take_analysis(const Reader *reader, Cursor *cursor);
const char *list_analysis_cards(const Analyses *analyses);
void declare_stepped(Scope *scope, Cursor rest); /* A parameter that only .step names has its first value. */
void read_requests(Scope *scope);
void refuse_request(Scope *scope, Span card, const char *why);
/* terms.c */
extern const Vocabulary measure_vocabulary;
/* measure.c */
const Analysis *main_analysis(const Reader *reader); /* That of a card which names none. */
Span measure_name(const Reader *reader, Span text);
void read_measure(Scope *scope, Cursor rest);
Expr signal_leaf(Netlist *netlist, Output signal); /* For a Column. */
/* An expression of .print. Gives null, or why it cannot be printed. */
const char *read_printed(Scope *scope, const Analysis *analysis, const char *heading, Span text);
/* count.c */
Span instance_target(Cursor *cursor, Cards *nodes);
Definition *find_definition(const Definition *from, Span name);
void count_expansion(Reader *reader);
void count_model_text(Reader *reader, Span name, int64_t bytes);

#endif
