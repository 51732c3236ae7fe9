/* What a solver is told of edges and nodes, and the probes that are made of them. */
#include "emit/emit.h"

/* The sign with which an edge's current flows into its element's first pin. */
static int32_t inflow(const Branch *branch) {
    return (branch->from == 0) - (branch->to == 0);
}

Text edge_codes(const Dae *dae) {
    const Circuit *const circuit = dae->circuit;
    Text codes = {0};
    for (int32_t edge = 0; edge < circuit->edges.count; edge++) {
        const Branch *const branch = branch_of(circuit, edge);
        const bool is_first = block_of(circuit, edge)->first_edge == edge;
        put_char(&codes, (char)((int32_t)branch->unknown - (dae->topology->is_twig[edge] ? 'a' - 'A' : 0)));
        put_char(&codes, (char)branch->role);
        put_char(&codes, (is_first ? "OZN" : "ozn")[inflow(branch) + 1]);
    }
    return codes;
}

static void push_members(Indices *table, const Indices *members) {
    PUSH(*table, members->count);
    for (int32_t k = 0; k < members->count; k++)
        PUSH(*table, members->at[k]);
}

Indices rest_table(const Rest *rest) {
    Indices table = {0};
    PUSH(table, rest->holds.count);
    for (int32_t k = 0; k < rest->holds.count; k++) {
        PUSH(table, rest->holds.at[k].hold.is_hint);
        push_members(&table, &rest->holds.at[k].loop);
    }
    PUSH(table, rest->conserved.count);
    for (int32_t k = 0; k < rest->conserved.count; k++) {
        PUSH(table, 2 * rest->conserved.at[k].row + rest->conserved.at[k].is_tentative);
        push_members(&table, &rest->conserved.at[k].members);
    }
    return table;
}

Strings node_probes(const Circuit *circuit, bool top_level_only) {
    const Indices *const top = &circuit->netlist.top_nodes;
    Strings names = {0};
    Text name = {0};
    for (int32_t k = !top_level_only; k < (top_level_only ? top->count : circuit->written_nodes); k++) {
        name.count = 0;
        put_lower(&name, node_name(circuit, top_level_only ? top->at[k] : k));
        PUSH(names, format("v(%.*s)", SPAN(text_span(&name))));
    }
    return names;
}

static void add_currents(const Circuit *circuit, Span name, Probe *probe) {
    for (int32_t edge = 0; edge < circuit->edges.count; edge++)
        if (span_equal(element_name(&circuit->netlist, block_of(circuit, edge)->element), name) &&
            inflow(branch_of(circuit, edge)))
            PUSH(probe->members, signed_edge(edge, inflow(branch_of(circuit, edge)) < 0));
}

/* The names are the netlist reader's, so each is well formed and known. */
Probes resolve_probes(const Dae *dae, const Strings *names) {
    Probes probes = {0};
    for (int32_t k = 0; k < names->count; k++) {
        Probe probe = {.name = names->at[k], .is_current = names->at[k][0] == 'i'};
        Span inside = {probe.name + 2, (int32_t)strlen(probe.name) - 3};
        if (probe.is_current)
            add_currents(dae->circuit, inside, &probe);
        for (Span node; !probe.is_current && span_split(&inside, ',', &node);)
            PUSH(probe.members, signed_edge(MAX(cph_names_find(&dae->circuit->netlist.nodes, node), 0),
                                            probe.members.count));
        PUSH(probes, probe);
    }
    return probes;
}
