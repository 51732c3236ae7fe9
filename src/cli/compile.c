/* The passes, in order. */
#include "cli/cli.h"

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
        const int32_t edge = nonlinear_edge(dae->implicit, USES_VARYING | USES_TUNABLE);
        fatal_at(edge_place(circuit, edge),
                 "because of %s the ODE has no closed form for DAETS; use --form=full",
                 edge_name(circuit, edge));
    }
    if (dae->size == 0)
        fatal_at(NOWHERE, "in this form the circuit has no unknowns for DAETS; use --form=full");
}

Strings compile(const Options *options, Text *out) {
    expr_reset();
    const Netlist netlist = read_netlist(&options->netlist);
    stop_if_errors();
    const Circuit circuit = lower_netlist(&netlist);
    stop_if_errors();
    const Topology topology = build_topology(&circuit, &options->topology);
    const Dae *const dae = build_dae(&circuit, &topology, options->form);
    judge(dae, options->emit.main);
    const Rest rest = options->format->emit == emit_cpp
                          ? analyse_rest(&circuit, &topology, options->topology.max_terms)
                          : (Rest){0};
    EmitOptions emit = options->emit;
    emit.rest = &rest;
    if (emit.main == MAIN_DAETS)
        emit.start = consistent_start(dae, &rest);
    options->format->emit(out, dae, &emit);
    stop_if_errors();
    return netlist.files;
}
