/* F = -A_N inverse(A_T), by exact elimination on the incidence matrix.
 *
 * With the nodes in order of depth, A_T is triangular and its diagonal is +1 or -1. A link's row has two
 * entries, +1 and -1. Subtracting the twig row that pivots on the deeper one moves that entry to the parent
 * node, so the row never has more than two, and the multipliers, each +1 or -1, are the row of F. */
#include "topology/topology.h"

void eliminate_link(const Forest *forest, int32_t from, int32_t to, Indices *loop) {
    while (from != to) {
        const bool at_from = forest->depth[from] >= forest->depth[to];
        int32_t *const node = at_from ? &from : &to;
        PUSH(*loop, signed_edge(edge_in(forest->step[*node]), is_negative(forest->step[*node]) != at_from));
        *node = forest->parent[*node];
    }
}

/* Copies each chosen line's members into the lines of those members, which thereby come out sorted. */
static void mirror(const Sparse *members, const bool *is_twig, bool from_twigs) {
    int32_t *const next = DUPLICATE(int32_t, members->start, members->lines);
    for (int32_t edge = 0; edge < members->lines; edge++)
        if (is_twig[edge] == from_twigs)
            EACH_ENTRY(p, *members, edge)
                members->index[next[edge_in(members->index[p])]++] = signed_edge(edge, is_negative(members->index[p]));
    cph_free(next);
}

Sparse loop_cutset_matrix(const Circuit *circuit, const bool *is_twig, const Forest *forest, int32_t terms) {
    const int32_t edges = circuit->edges.count;
    const Sparse members = {edges, 2 * edges, NEW(int32_t, edges + 1), NEW(int32_t, 2 * (size_t)terms), NULL};
    Indices loop = {0};
    for (int32_t pass = 0; pass < 2; pass++) {
        for (int32_t link = 0; link < edges; link++) {
            if (is_twig[link])
                continue;
            loop.count = 0;
            eliminate_link(forest, circuit->edges.at[link].from, circuit->edges.at[link].to, &loop);
            if (pass == 1) {
                COPY(members.index + members.start[link], loop.at, loop.count);
                continue;
            }
            members.start[link + 1] = loop.count;
            for (int32_t k = 0; k < loop.count; k++)
                members.start[edge_in(loop.at[k]) + 1]++;
        }
        for (int32_t edge = 0; pass == 0 && edge < edges; edge++)
            members.start[edge + 1] += members.start[edge];
    }
    mirror(&members, is_twig, false);
    mirror(&members, is_twig, true);
    cph_free(loop.at);
    return members;
}
