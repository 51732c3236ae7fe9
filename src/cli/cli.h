/* The command line, and the passes in order. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "base/diagnostic.h"
#include "cph.h"
#include "emit/emit.h"

#define CPHC_VERSION "0.3.0"

typedef struct {
    const char *input, *output, *dependency_file;
    Strings targets;
    Strings run_arguments,
        run_outputs; /* The options of a simulation program, and the files that they write. */
    bool runs, writes_dependencies, phony_dependencies, has_form, wants_help, wants_version;
    const Format *format;
    Form form;
    DiagnosticOptions diagnostics;
    NetlistRequest netlist;
    TopologyRequest topology;
    EmitOptions emit;
} Options;

/* options.c */
void parse_options(Options *options, int32_t count, const char *const *arguments);
void put_help(Text *out, bool with_run_options);

/* compile.c */
typedef struct {
    const Dae *dae;
    Rest rest; /* Only where a solver will need it. */
} Compiled;

Compiled compile_equations(const Options *options);
/* From options->netlist.bytes to the output. Returns the files that the netlist included. */
Strings compile(const Options *options, Text *out);

/* variants.c: the circuit compiled again, with the values that an analysis needs left open. */
bool needs_variant(const DeckRequests *requests, const Analysis *analysis); /* Apart from .step. */
/* With `steps`, the stepped names are tunable; or with `point` as well, they have those values. */
Options variant_options(const Options *options, const DeckRequests *requests, const Analysis *analysis,
                        bool steps, const double *point);
/* Does the work in that pool, and shows no message. Returns null, or its first error. The caller keeps its
 * graph and its sources. */
const char *try_quietly(Pool *pool, void (*work)(void *context), void *context);
EmittedVariants emit_variants(const Options *options, const DeckRequests *requests);

/* forecast.c */
/* Where the bundled solver would start. If it cannot, the error begins with `purpose`. */
const double *start_by_edge(const Dae *full, const Rest *rest, const char *purpose);
Forecast forecast_for_daets(const Compiled *compiled);

/* recorder.c */
const cph_model *recorded_model(const Dae *dae, const Rest *rest);

/* run.c: --run. It returns the exit status. */
int run_circuit(const Options *options, Compiled written, FILE *out);

/* output.c. A file appears whole, at commit_outputs, or not at all. A null path is standard output. */
void guard_outputs(void);
void refuse_overwriting(const char *output, const char *input);
void write_output(const char *path, Span text);
FILE *open_output(const char *path);
void close_output(FILE *file, const char *path);
void commit_outputs(void);
void discard_outputs(void);

#endif
