/* The command line, and the passes in order. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "base/diagnostic.h"
#include "emit/emit.h"

#define CPHC_VERSION "0.1.0"

typedef struct {
    const char *name;
    void (*emit)(Text *out, const Dae *dae, const EmitOptions *options);
} Format;

typedef struct {
    const char *input, *output, *dependency_file;
    Strings targets;
    bool writes_dependencies, phony_dependencies, has_form, wants_help, wants_version;
    const Format *format;
    Form form;
    DiagnosticOptions diagnostics;
    NetlistRequest netlist;
    TopologyRequest topology;
    EmitOptions emit;
} Options;

/* options.c */
void parse_options(Options *options, int32_t count, const char *const *arguments);
void put_help(Text *out);

/* compile.c: from options->netlist.bytes to the output. Returns the files that the netlist included. */
Strings compile(const Options *options, Text *out);

/* start.c: the values that the bundled solver starts from, as EmitOptions.start has them. */
const double *consistent_start(const Dae *dae, const Rest *rest);

/* output.c. A file appears whole, at commit_outputs, or not at all. A null path is standard output. */
void guard_outputs(void);
void refuse_overwriting(const char *output, const char *input);
void write_output(const char *path, Span text);
void commit_outputs(void);
void discard_outputs(void);

#endif
