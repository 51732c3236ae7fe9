/* Turns a draft into a law, shared with every element that has the same, and places it in the graph. */
#include "circuit/device.h"

/* An edge's class follows from its law alone. */
static EdgeClass classify(const Branch *branch, int32_t index, int32_t width) {
    if (is_charge_or_flux(branch->unknown))
        return branch->unknown == UNKNOWN_CHARGE ? CLASS_C : CLASS_L;
    const bool gives_current = branch->unknown == UNKNOWN_VOLTAGE;
    const Expr given = gives_current ? branch->current : branch->voltage;
    if (given == ZERO)
        return gives_current ? CLASS_OPEN : CLASS_SHORT;
    if (!uses(given, USES_UNKNOWN))
        return gives_current ? CLASS_I : CLASS_V;
    int8_t *const orders = NEW(int8_t, width);
    expr_orders(given, orders, width);
    const int32_t own = (int32_t)orders[index];
    cph_free(orders);
    if (gives_current)
        return own > 0 ? CLASS_C : own == 0 ? CLASS_R : CLASS_CONTROLLED_I;
    return own > 0 ? CLASS_L : CLASS_CONTROLLED_V;
}

static void put_word(Text *key, int32_t word) {
    put_span(key, (Span){(const char *)&word, sizeof word});
}

void refuse_infinite(const Lowering *lowering) {
    const Span place = lowering->element->place;
    error_at(place, "the equations of %.*s are not finite; look for a parameter that is 0 or out of range",
             SPAN(place));
}

static int32_t intern_law(Lowering *lowering, Law law) {
    Text key = {0};
    put_word(&key, law.energy);
    put_word(&key, law.terminal_count);
    put_word(&key, law.sensed_count);
    put_word(&key, is_of_module(&law) ? law.origin.data_count : -1);
    for (int32_t k = 0; k < law.terminal_count; k++) {
        put_word(&key, law.terminals[k].like);
        put(&key, law.terminals[k].suffix ? law.terminals[k].suffix : "");
    }
    for (int32_t k = 0; k < law.branch_count; k++) {
        const Branch *const branch = &law.branches[k];
        const int32_t words[] = {branch->from,         branch->to,          branch->voltage,
                                 branch->current,      branch->capacitance, (int32_t)branch->unknown,
                                 (int32_t)branch->role};
        put_span(&key, (Span){(const char *)words, sizeof words});
        put(&key, branch->suffix ? branch->suffix : "");
        put_char(&key, ' ');
    }
    for (int32_t k = 0; k < law.held_count; k++) {
        const Held *const held = &law.held[k];
        const int32_t words[] = {(int32_t)held->kind, held->branch, held->next, held->follows};
        put_span(&key, (Span){(const char *)words, sizeof words});
        law.uses |=
            held->kind == HELD_BOUND ? 0 : USES_HELD | USES_NOW | (expr_node(held->next).uses & USES_BITS);
    }
    const int32_t number = cph_names_add_copy(&lowering->laws, key.at, (size_t)key.count);
    cph_free(key.at);
    if (number < lowering->circuit->laws.count)
        return number;
    Branch *const branches = cph_arena((size_t)law.branch_count * sizeof *branches);
    Terminal *const terminals = cph_arena((size_t)law.terminal_count * sizeof *terminals);
    COPY(branches, law.branches, law.branch_count);
    COPY(terminals, law.terminals, law.terminal_count);
    for (int32_t k = 0; k < law.branch_count; k++) {
        law.uses |= expr_node(branches[k].voltage).uses | expr_node(branches[k].current).uses;
        branches[k].class = classify(&branches[k], k, law_width(&law));
        if (!error_count() && (!expr_is_finite(branches[k].voltage) || !expr_is_finite(branches[k].current) ||
                               !expr_is_finite(law.energy)))
            refuse_infinite(lowering);
    }
    for (int32_t k = 0; k < law.held_count && !error_count(); k++)
        if (law.held[k].next && !expr_is_finite(expr_lifted(law.held[k].next)))
            refuse_infinite(lowering);
    law.branches = branches;
    law.terminals = terminals;
    PUSH(lowering->circuit->laws, law);
    return number;
}

int32_t finish_law(Lowering *lowering) {
    if (lowering->netlist->states.count)
        add_states(lowering);
    const int32_t sensed_count = resolve_signals(lowering);
    return intern_law(lowering, (Law){lowering->branches.at, lowering->terminals.at, lowering->branches.count,
                                      lowering->terminals.count, sensed_count, lowering->energy, 0,
                                      lowering->origin, lowering->memory, lowering->memory_count});
}

static int32_t inner_node(Lowering *lowering, const char *suffix) {
    Names *const nodes = &lowering->netlist->nodes;
    const char *name = format("%.*s#%s", SPAN(element_name(lowering->netlist, lowering->index)), suffix);
    while (cph_names_find(nodes, span_of(name)) >= 0)
        name = format("%s#", name);
    return cph_names_add(nodes, span_of(name));
}

static Expr initial_potential(const Lowering *lowering, const Law *law, int32_t terminal) {
    terminal = law->terminals[terminal].like;
    if (lowering->potentials.at[terminal])
        return lowering->potentials.at[terminal];
    return lowering->node_potentials ? lowering->node_potentials[lowering->nodes.at[terminal]] : ZERO;
}

static void set_initial(Lowering *lowering, const Law *law, int32_t index) {
    const Branch *const branch = &law->branches[index];
    Expr initial = index < lowering->initials.count ? lowering->initials.at[index] : 0;
    const Expr voltage = subtract(initial_potential(lowering, law, branch->from),
                                  initial_potential(lowering, law, branch->to));
    if (!initial && branch->unknown == UNKNOWN_VOLTAGE)
        initial = voltage;
    if (!initial && branch->capacitance)
        initial = multiply(branch->capacitance, voltage);
    if (index == 0 && branch->unknown == UNKNOWN_CHARGE && lowering->storage)
        lowering->storage[lowering->index].target = voltage;
    if (!initial || initial == ZERO)
        return;
    initial = expr_replace(initial, expr_leaf(OP_VALUE, 0, 0), number(lowering->value));
    if (!expr_is_finite(initial))
        error_at(lowering->element->place, "the initial value of %.*s is not finite",
                 SPAN(lowering->element->place));
    PUSH(lowering->circuit->guesses, (Guess){lowering->circuit->edges.count, initial});
}

void place_block(Lowering *lowering, int32_t number) {
    Circuit *const circuit = lowering->circuit;
    const Law *const law = &circuit->laws.at[number];
    if (!law->branch_count) /* Nothing flows in it, and later passes name a block by its first edge. */
        return;
    while (lowering->nodes.count < law->terminal_count)
        add_terminal(lowering, GROUND);
    for (int32_t k = 0; k < law->terminal_count; k++)
        if (law->terminals[k].suffix)
            lowering->nodes.at[k] = inner_node(lowering, law->terminals[k].suffix);
    if (law->held_count)
        circuit->first_held[lowering->index] = circuit->held_count;
    circuit->held_count += law->held_count;
    PUSH(circuit->blocks, (Block){lowering->value, number, lowering->index, circuit->edges.count,
                                  circuit->sensed.count - law->sensed_count});
    for (int32_t k = 0; k < law->branch_count; k++) {
        const Branch *const branch = &law->branches[k];
        if (lowering->node_potentials || lowering->branches.count)
            set_initial(lowering, law, k);
        PUSH(circuit->edges, (Edge){lowering->nodes.at[branch->from], lowering->nodes.at[branch->to],
                                    circuit->blocks.count - 1, branch->class});
    }
    for (int32_t k = 0; k < lowering->held.count && !lowering->netlist->transient.uic; k++) {
        const Branch *const branch = &law->branches[lowering->held.at[k]];
        PUSH(circuit->holds,
             (Hold){lowering->nodes.at[branch->from], lowering->nodes.at[branch->to],
                    lowering->initials.at[lowering->held.at[k]], lowering->element->place, false});
    }
}
