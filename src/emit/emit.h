/* The output formats. Each writes the whole of one output into a buffer. */
#ifndef EMIT_EMIT_H
#define EMIT_EMIT_H

#include "dae/dae.h"

typedef enum { MAIN_NONE, MAIN_BUILTIN, MAIN_IDA, MAIN_DAETS } Main;
typedef enum { STYLE_AUTO, STYLE_LINES, STYLE_TABLES } Style;

typedef struct {
    const char *name; /* Of the namespace; may be null. */
    Main main;
    Style style;
    const Rest *rest;
    const double *start; /* For MAIN_DAETS: consistent values of the unknowns, then of their derivatives. */
    bool has_probes;     /* They were given on the command line. */
} EmitOptions;

void emit_cpp(Text *out, const Dae *dae, const EmitOptions *options);
void emit_report(Text *out, const Dae *dae, const EmitOptions *options);
void emit_json(Text *out, const Dae *dae, const EmitOptions *options);
void emit_dot(Text *out, const Dae *dae, const EmitOptions *options);
void emit_latex(Text *out, const Dae *dae, const EmitOptions *options);
void emit_statespace(Text *out, const Dae *dae, const EmitOptions *options);
void emit_dependencies(Text *out, const Strings *targets, const char *source, const Strings *files,
                       bool phony);

bool is_namespace_name(const char *name);

/* The description of a circuit for the solver, in the layout that include/cph.h gives. */
Text edge_codes(const Dae *dae);
Indices rest_table(const Rest *rest);

/* vocabulary.c: the words that every format shares. */
extern const char *const form_names[4];
extern const char *const verdict_names[3];
extern const char *const class_names[CLASS_COUNT];
const char *finding_text(Finding finding);
void put_unknown_name(Text *out, const Dae *dae, int32_t unknown);
bool is_used_node(const Dae *dae, int32_t node); /* Ground alone may have no edge. */

/* A probe as a signed sum of node potentials, or of edge currents. */
typedef struct {
    const char *name;
    bool is_current;
    Indices members;
} Probe;

typedef VECTOR(Probe) Probes;

Probes resolve_probes(const Dae *dae, const Strings *names);
Strings node_probes(const Circuit *circuit, bool top_level_only);

/* escape.c */
void put_json_string(Text *out, Span text);
void put_cpp_string(Text *out, Span text, const char *indent); /* Long text goes on several lines. */
void put_comment_text(Text *out, Span text);
void put_plain_text(Text *out, Span text);

#endif
