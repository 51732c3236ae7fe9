/* The names that every format shares. */
#include "emit/emit.h"

const char *const form_names[4] = {"full", "reduced", "index1", "ode"};
const char *const verdict_names[3] = {"proved", "checked", "failed"};
const char *const class_names[CLASS_COUNT] = {"short",        "V", "controlled V", "C", "R", "L",
                                              "controlled I", "I", "open"};

const char *finding_text(Finding finding) {
    static const char *const texts[] = {"holds exactly", "holds at the initial point", "does not hold"};
    return texts[finding];
}

void put_unknown_name(Text *out, const Dae *dae, int32_t unknown) {
    const Quantity quantity = branch_of(dae->circuit, dae->unknown_edge[unknown])->unknown;
    put_char(out, (char)quantity);
    put(out, quantity == UNKNOWN_FLUX ? "hi(" : "(");
    put_edge_name(out, dae->circuit, dae->unknown_edge[unknown]);
    put(out, unknown < dae->base_size ? ")" : ")'");
}

bool is_used_node(const Dae *dae, int32_t node) {
    const Forest *const forest = &dae->topology->forest;
    return node != GROUND || (dae->circuit->node_count > 1 && forest->parent[forest->order[1]] == GROUND) ||
           dae->circuit->edges.at[0].from == GROUND;
}
