/* The passes, in order. */
#include "cli/cli.h"

/* An edge that keeps the equations from being linear with constant coefficients; or -1. */
static int32_t varying_edge(const Dae *dae) {
    return nonlinear_edge(dae->implicit ? dae->implicit : dae, USES_VARYING | USES_TUNABLE);
}

static bool needs_linearising(const Options *options, const Dae *dae) {
    return options->format->is_linearised && varying_edge(dae) >= 0;
}

static void refuse_held(const Options *options, const Circuit *circuit) {
    const bool is_ode = options->form == FORM_ODE && !options->format->is_linearised;
    for (int32_t k = 0; (is_ode || options->format->is_linearised) && k < circuit->blocks.count; k++) {
        const Block *const block = &circuit->blocks.at[k];
        if (law_of(circuit, block)->uses & USES_HELD)
            fatal_at(edge_place(circuit, block->first_edge),
                     "%.*s holds values between events, which %s%s cannot follow",
                     SPAN(element_name(&circuit->netlist, block->element)),
                     is_ode ? "--form=" : "--emit=", is_ode ? "ode" : options->format->name);
    }
}

static void judge(const Dae *dae, Main main) {
    const Circuit *const circuit = dae->circuit;
    const Indices *const at_fault = &dae->structure.at_fault;
    if (dae->structure.verdict == VERDICT_FAILED)
        warning_at(edge_place(circuit, at_fault->at[0]),
                   "structural analysis fails, since the system Jacobian is singular at %s; DAETS will not "
                   "solve this circuit",
                   edge_list(circuit, at_fault->at, at_fault->count));
    if (main != MAIN_DAETS)
        return;
    if (dae->form == FORM_ODE && !dae->linear) {
        const int32_t edge = varying_edge(dae);
        fatal_at(edge_place(circuit, edge),
                 "because of %s the ODE has no closed form for DAETS; use --form=full",
                 edge_name(circuit, edge));
    }
    if (dae->size == 0)
        fatal_at(NOWHERE, "in this form the circuit has no unknowns for DAETS; use --form=full");
}

/* The rounding of a second derivative grows fast as the step shrinks, and can hide its error. */
static void doubt_high_index(const Dae *dae) {
    for (int32_t row = 0; dae->structure.structural_index > 2 && row < dae->size; row++) {
        if (dae->structure.c[row] < 2)
            continue;
        warning_at(edge_place(dae->circuit, dae->row_edge[row]),
                   "the equation of %s must be differentiated twice, so the bundled solver may miss its "
                   "tolerance in a transient; give each ideal differentiator a finite bandwidth",
                   edge_name(dae->circuit, dae->row_edge[row]));
        return;
    }
}

Compiled compile_equations(const Options *options) {
    expr_reset();
    const Netlist netlist = read_netlist(&options->netlist);
    stop_if_errors();
    Circuit *const circuit = NEW(Circuit, 1);
    *circuit = lower_netlist(&netlist);
    stop_if_errors();
    if (!options->runs)
        refuse_held(options, circuit);
    Topology *const topology = NEW(Topology, 1);
    *topology = build_topology(circuit, &options->topology);
    Compiled compiled = {
        .dae = (options->runs ? build_dae_for_solver : build_dae)(circuit, topology, options->form)};
    if (!options->runs)
        judge(compiled.dae, options->emit.main);
    if ((options->runs || options->emit.main == MAIN_BUILTIN) && circuit->netlist.transient.stop > 0)
        doubt_high_index(compiled.dae);
    if (options->format->needs_rest || needs_linearising(options, compiled.dae))
        compiled.rest = analyse_rest(circuit, topology, options->topology.max_terms);
    return compiled;
}

static void resume_messages(const Options *options, const Compiled *compiled) {
    diagnostic_reset(options->diagnostics);
    diagnostic_default_place(compiled->dae->circuit->netlist.title);
}

/* Compiles again, with DC values. The netlist's warnings have been shown. */
static const double *linearise(const Options *options, Compiled *compiled) {
    Options steady = *options;
    steady.netlist.is_steady = steady.diagnostics.quiet = true;
    stop_if_errors();
    diagnostic_reset(steady.diagnostics);
    *compiled = compile_equations(&steady);
    stop_if_errors();
    resume_messages(options, compiled);
    const int32_t edge = varying_edge(compiled->dae);
    if (edge < 0)
        return NULL;
    remark_at(edge_place(compiled->dae->circuit, edge),
              "%s is nonlinear, varies with time or is tunable, so this is the linearisation at the "
              "operating point",
              edge_name(compiled->dae->circuit, edge));
    return start_by_edge(full_form_of(compiled->dae), &compiled->rest,
                         "a nonlinear circuit is linearised at its operating point");
}

Strings compile(const Options *options, Text *out) {
    Compiled compiled = compile_equations(options);
    EmitOptions emit = options->emit;
    if (needs_linearising(options, compiled.dae))
        emit.operating_point = linearise(options, &compiled);
    if (options->format->needs_start)
        emit.operating_point =
            start_by_edge(compiled.dae, &compiled.rest, "this format needs initial values");
    if (emit.main == MAIN_DAETS)
        emit.forecast = forecast_for_daets(&compiled);
    if (options->netlist.reads_requests) {
        stop_if_errors();
        emit.variants = emit_variants(options, &compiled.dae->circuit->netlist.requests);
        resume_messages(options, &compiled);
    }
    emit.rest = &compiled.rest;
    options->format->emit(out, compiled.dae, &emit);
    stop_if_errors();
    return compiled.dae->circuit->netlist.files;
}
