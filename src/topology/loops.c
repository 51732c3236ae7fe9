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
                members->index[next[edge_in(members->index[p])]++] =
                    signed_edge(edge, is_negative(members->index[p]));
    cph_free(next);
}

/* The same forest with its nodes renumbered depth first, so that a loop is mostly runs of neighbours in
 * memory. Its `order` gives each old node's new number. */
static Forest renumbered(const Forest *forest, int32_t nodes) {
    const Forest compact = {NEW(int32_t, nodes), NEW(int32_t, nodes), NEW(int32_t, nodes),
                            NEW(int32_t, nodes)};
    int32_t *const room =
        cph_filled(nodes, 1); /* The size of each subtree; later, the next number within it. */
    for (int32_t k = nodes - 1; k >= 0; k--)
        if (forest->parent[forest->order[k]] >= 0)
            room[forest->parent[forest->order[k]]] += room[forest->order[k]];
    for (int32_t k = 0, next_root = 0; k < nodes; k++) {
        const int32_t node = forest->order[k];
        const int32_t up = forest->parent[node];
        int32_t *const next = up < 0 ? &next_root : &room[up];
        const int32_t number = compact.order[node] = *next;
        *next += room[node];
        room[node] = number + 1;
        compact.parent[number] = up < 0 ? -1 : compact.order[up];
        compact.step[number] = forest->step[node];
        compact.depth[number] = forest->depth[node];
    }
    cph_free(room);
    return compact;
}

Sparse loop_cutset_matrix(const Circuit *circuit, const bool *is_twig, const Forest *forest, int32_t terms) {
    const int32_t edges = circuit->edges.count;
    Sparse members = {edges, 2 * edges, NEW(int32_t, edges + 1), NULL, NULL};
    Forest compact = renumbered(forest, circuit->node_count);
    Indices loops = {0};
    RESERVE(loops, terms + 1);
    for (int32_t link = 0; link < edges; link++) {
        const int32_t before = loops.count;
        if (is_twig[link])
            continue;
        eliminate_link(&compact, compact.order[circuit->edges.at[link].from],
                       compact.order[circuit->edges.at[link].to], &loops);
        members.start[link + 1] = loops.count - before;
    }
    forest_free(&compact);
    for (int32_t k = 0; k < terms; k++)
        members.start[edge_in(loops.at[k]) + 1]++;
    for (int32_t edge = 0; edge < edges; edge++)
        members.start[edge + 1] += members.start[edge];
    members.index = cph_resize(loops.at, 2 * (size_t)terms + 1, sizeof *loops.at);
    for (int32_t link = edges - 1, end = terms; link >= 0; link--) {
        const int32_t length = is_twig[link] ? 0 : members.start[link + 1] - members.start[link];
        end -= length;
        memmove(members.index + members.start[link], members.index + end,
                (size_t)length * sizeof *members.index);
    }
    mirror(&members, is_twig, false);
    mirror(&members, is_twig, true);
    return members;
}
