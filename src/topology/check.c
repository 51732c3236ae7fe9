/* The paper's A1 and A2, and the checks on a tree that the user gives. */
#include "base/diagnostic.h"
#include "base/sets.h"
#include "topology/topology.h"

static Indices loop_through(const Circuit *circuit, const Forest *forest, int32_t link) {
    Indices loop = {0};
    PUSH(loop, signed_edge(link, false));
    eliminate_link(forest, circuit->edges.at[link].from, circuit->edges.at[link].to, &loop);
    for (int32_t k = 0; k < loop.count; k++)
        loop.at[k] = edge_in(loop.at[k]);
    sort_edges(&loop);
    return loop;
}

static void report_loop(const Circuit *circuit, const Forest *forest, int32_t link) {
    const Indices loop = loop_through(circuit, forest, link);
    const Span place = edge_place(circuit, link);
    bool has_short = false;
    for (int32_t k = 0; k < loop.count; k++)
        has_short |= circuit->edges.at[loop.at[k]].class == CLASS_SHORT;
    if (loop.count == 1)
        error_at(place, "voltage source %s has both ends on one node, and so forms a loop by itself",
                 edge_name(circuit, link));
    else
        error_at(place, "voltage sources %s%s form a loop, so their currents are undetermined",
                 has_short ? "and shorts " : "", edge_list(circuit, loop.at, loop.count));
    note_edges(circuit, &loop, "is in the loop");
    note_at(place, "remove one of them, or give one a series resistance");
}

static void report_cutset(const Circuit *circuit, const Forest *forest, int32_t twig) {
    const Edge *const edges = circuit->edges.at;
    bool *const beyond = NEW(bool, circuit->node_count);
    for (int32_t k = 0; k < circuit->node_count; k++) {
        const int32_t node = forest->order[k];
        beyond[node] = forest->parent[node] >= 0 &&
                       (beyond[forest->parent[node]] || edge_in(forest->step[node]) == twig);
    }
    Indices cutset = {0};
    for (int32_t k = 0; k < circuit->edges.count; k++)
        if (beyond[edges[k].from] != beyond[edges[k].to])
            PUSH(cutset, k);
    const Span place = edge_place(circuit, twig);
    const Span node = node_name(circuit, beyond[edges[twig].from] ? edges[twig].from : edges[twig].to);
    if (cutset.count == 1)
        error_at(place,
                 "current source %s forms a cutset by itself: its current has no way back from node %.*s",
                 edge_name(circuit, twig), SPAN(node));
    else
        error_at(place, "current sources %s form a cutset, so the voltage of node %.*s is undetermined",
                 edge_list(circuit, cutset.at, cutset.count), SPAN(node));
    note_edges(circuit, &cutset, "is in the cutset");
    note_at(place, "give node %.*s another path, such as a resistor across one of them", SPAN(node));
    cph_free(beyond);
}

/* In an optimal tree, a V that is left out closes a V-loop, and an I that is taken lies in an I-cutset. */
void check_sources(const Circuit *circuit, const bool *is_twig, const Forest *forest) {
    for (int32_t k = 0; k < circuit->edges.count && error_count() < 20; k++) {
        if (!is_twig[k] && circuit->edges.at[k].class <= CLASS_V)
            report_loop(circuit, forest, k);
        if (is_twig[k] && circuit->edges.at[k].class >= CLASS_I)
            report_cutset(circuit, forest, k);
    }
    stop_if_errors();
}

static bool *named_edges(const Circuit *circuit, const Strings *names) {
    Names known = {0};
    Indices edges = {0};
    bool *const named = NEW(bool, circuit->edges.count);
    for (int32_t k = 0; k < circuit->edges.count; k++)
        if (cph_names_add(&known, span_of(edge_name(circuit, k))) == edges.count)
            PUSH(edges, k);
    for (int32_t k = 0; k < names->count; k++) {
        const int32_t found = cph_names_find(&known, span_of(names->at[k]));
        Nearest nearest = cph_nearest(span_of(names->at[k]));
        if (found < 0) {
            cph_names_consider(&known, &nearest);
            error_at(NOWHERE, "--tree names %s, which is no edge of the circuit", names->at[k]);
            suggest(NOWHERE, &nearest);
        } else if (named[edges.at[found]]) {
            error_at(NOWHERE, "--tree names %s twice", names->at[k]);
        } else {
            named[edges.at[found]] = true;
        }
    }
    stop_if_errors();
    return named;
}

static void require_tree(const Circuit *circuit, bool *is_twig) {
    int32_t *const parts = sets_new(circuit->node_count);
    for (int32_t k = 0; k < circuit->edges.count; k++) {
        if (!is_twig[k] || sets_join(parts, circuit->edges.at[k].from, circuit->edges.at[k].to))
            continue;
        CLEAR(is_twig + k, circuit->edges.count - k);
        const Forest forest = hang_forest(circuit, is_twig);
        const Indices loop = loop_through(circuit, &forest, k);
        fatal_at(edge_place(circuit, k), "--tree is no tree, since it holds the loop %s",
                 edge_list(circuit, loop.at, loop.count));
    }
    for (int32_t k = 0; k < circuit->edges.count; k++) {
        const Edge *const edge = &circuit->edges.at[k];
        if (sets_join(parts, edge->from, edge->to))
            fatal_at(edge_place(circuit, k),
                     "--tree is no spanning tree, since it does not join node %.*s to node %.*s; add an edge "
                     "such as %s",
                     SPAN(node_name(circuit, edge->from)), SPAN(node_name(circuit, edge->to)),
                     edge_name(circuit, k));
    }
    cph_free(parts);
}

/* All optimal trees have the same number of twigs in each class. */
bool *given_tree(const Circuit *circuit, const Strings *names, const bool *optimal, bool *is_optimal) {
    bool *const is_twig = named_edges(circuit, names);
    require_tree(circuit, is_twig);
    int32_t missing[CLASS_COUNT] = {0};
    for (int32_t k = 0; k < circuit->edges.count; k++)
        missing[circuit->edges.at[k].class] += optimal[k] - is_twig[k];
    *is_optimal = true;
    for (int32_t k = 0; k < circuit->edges.count && *is_optimal; k++) {
        *is_optimal = !(missing[circuit->edges.at[k].class] > 0 && optimal[k] && !is_twig[k]);
        if (!*is_optimal)
            warning_at(edge_place(circuit, k),
                       "the tree is not optimal, so the theorem does not cover it; an optimal one takes %s",
                       edge_name(circuit, k));
    }
    return is_twig;
}
