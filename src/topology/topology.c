/* Chooses among the optimal trees, and builds F if it is not too large. */
#include "topology/topology.h"

#include "base/diagnostic.h"

typedef struct {
    bool *is_twig;
    Forest forest;
    int64_t terms;
} Candidate;

static Candidate measure(const Circuit *circuit, bool *is_twig) {
    const Forest forest = hang_forest(circuit, is_twig);
    return (Candidate){is_twig, forest, count_terms(circuit, is_twig, &forest)};
}

/* The order of the file is kept while loops are short anyway, as in the paper's example. */
static Candidate shorten_loops(const Circuit *circuit, Candidate best, int32_t links) {
    enum { SHORT_LOOP = 3 };
    bool *(*const methods[])(const Circuit *) = {tree_by_breadth, tree_by_clusters};
    for (int32_t k = 0; k < COUNT_OF(methods) && best.terms > SHORT_LOOP * (int64_t)links + 32; k++) {
        const Candidate next = measure(circuit, methods[k](circuit));
        Candidate worse = next.terms < best.terms ? best : next;
        best = next.terms < best.terms ? next : best;
        cph_free(worse.is_twig);
        forest_free(&worse.forest);
    }
    return best;
}

Topology build_topology(const Circuit *circuit, const TopologyRequest *request) {
    Topology topology = {.is_optimal = true};
    Candidate tree = measure(circuit, tree_in_file_order(circuit));
    check_sources(circuit, tree.is_twig, &tree.forest);
    for (int32_t k = 0; k < circuit->edges.count; k++)
        topology.twig_count += tree.is_twig[k];
    if (request->has_tree)
        tree = measure(circuit, given_tree(circuit, &request->tree, tree.is_twig, &topology.is_optimal));
    else
        tree = shorten_loops(circuit, tree, circuit->edges.count - topology.twig_count);
    if (tree.terms > request->max_terms)
        fatal_at(NOWHERE, "F would have %lld terms, past the limit of %lld; --max-terms raises it",
                 (long long)tree.terms, (long long)request->max_terms);
    topology.is_twig = tree.is_twig;
    topology.forest = tree.forest;
    topology.members = loop_cutset_matrix(circuit, tree.is_twig, &tree.forest, (int32_t)tree.terms);
    return topology;
}
