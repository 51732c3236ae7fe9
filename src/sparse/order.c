/* Approximate minimum degree on the pattern of A + A' (Amestoy, Davis and Duff, 1996).
 *
 * An eliminated vertex becomes a clique. A live vertex lists its cliques and then its live neighbours.
 * Vertices with equal lists merge into one of greater weight. Very dense ones wait until the end. */
#include "sparse/sparse.h"

#include <math.h>

typedef enum { LIVE, CLIQUE, GONE, DENSE } State;

typedef struct {
    int32_t start, length, cliques;  /* Its list in Graph.lists. */
    int32_t weight, degree;          /* For a clique, degree is the weight of its members. */
    int32_t previous, next;          /* Among those of its degree. */
    int32_t follower, last_follower; /* Those merged into it. */
    int32_t seen, outside;           /* Last pivot to touch it; a clique's weight outside that pivot's. */
    State state;
} Vertex;

typedef struct {
    Vertex *vertex;
    Indices lists, order;
    int32_t *head, *twin_head, *twin_next;
    int64_t *mark, marks;
    int32_t size, least, live_weight;
} Graph;

static void enlist(Graph *graph, int32_t v) {
    Vertex *const vertex = &graph->vertex[v];
    vertex->previous = -1;
    vertex->next = graph->head[vertex->degree];
    if (vertex->next >= 0)
        graph->vertex[vertex->next].previous = v;
    graph->head[vertex->degree] = v;
    graph->least = MIN(graph->least, vertex->degree);
}

static void delist(Graph *graph, int32_t v) {
    const Vertex *const vertex = &graph->vertex[v];
    if (vertex->next >= 0)
        graph->vertex[vertex->next].previous = vertex->previous;
    *(vertex->previous >= 0 ? &graph->vertex[vertex->previous].next : &graph->head[vertex->degree]) =
        vertex->next;
}

static void read_pattern(Graph *graph, const Sparse *matrix) {
    const Sparse pattern = {matrix->lines, matrix->width, matrix->start, matrix->index, NULL};
    Sparse sides[] = {pattern, cph_transpose(&pattern, NULL)};
    const int32_t dense = 16 + (int32_t)(10 * sqrt(graph->size));
    RESERVE(graph->lists, 1);
    for (int32_t v = 0; v < graph->size; v++) {
        const int32_t start = graph->lists.count;
        graph->mark[v] = ++graph->marks;
        for (int32_t side = 0; side < 2; side++) {
            EACH_ENTRY(p, sides[side], v) {
                const int32_t other = sides[side].index[p];
                if (graph->mark[other] != graph->marks)
                    PUSH(graph->lists, other);
                graph->mark[other] = graph->marks;
            }
        }
        const int32_t length = graph->lists.count - start;
        graph->vertex[v] = (Vertex){.start = start,
                                    .length = length,
                                    .weight = 1,
                                    .degree = length,
                                    .follower = -1,
                                    .last_follower = v,
                                    .seen = -1,
                                    .state = length > dense ? DENSE : LIVE};
        graph->live_weight += length <= dense;
    }
    cph_sparse_free(&sides[1]);
}

static void take_member(Graph *graph, int32_t pivot, int32_t v) {
    Vertex *const vertex = &graph->vertex[v];
    if (vertex->state != LIVE || vertex->seen == pivot)
        return;
    vertex->seen = pivot;
    graph->vertex[pivot].degree += vertex->weight;
    delist(graph, v);
    PUSH(graph->lists, v);
}

/* The pivot's clique is its neighbours and the members of its cliques, which it absorbs. */
static void form_clique(Graph *graph, int32_t pivot) {
    Vertex *const centre = &graph->vertex[pivot];
    const int32_t start = graph->lists.count;
    centre->state = CLIQUE;
    centre->degree = 0;
    for (int32_t k = 0; k < centre->length; k++) {
        const int32_t v = graph->lists.at[centre->start + k];
        Vertex *const clique = &graph->vertex[v];
        if (k >= centre->cliques) {
            take_member(graph, pivot, v);
        } else if (clique->state == CLIQUE) {
            for (int32_t m = 0; m < clique->length; m++)
                take_member(graph, pivot, graph->lists.at[clique->start + m]);
            clique->state = GONE;
        }
    }
    centre->start = start;
    centre->length = graph->lists.count - start;
}

static void measure_outside(Graph *graph, int32_t pivot, const Vertex *member) {
    for (int32_t k = 0; k < member->cliques; k++) {
        Vertex *const clique = &graph->vertex[graph->lists.at[member->start + k]];
        clique->outside = (clique->seen == pivot ? clique->outside : clique->degree) - member->weight;
        clique->seen = pivot;
    }
}

/* Prunes a member's list, adds the new clique, bounds its degree, and returns a hash of the list.
 * The list has room, since it loses the pivot or a clique that the pivot absorbed. */
static uint32_t update_member(Graph *graph, int32_t pivot, Vertex *member) {
    int32_t *const list = graph->lists.at + member->start;
    int32_t kept = 0;
    int32_t cliques = 0;
    int64_t degree = 0;
    uint32_t hash = 0;
    for (int32_t k = 0; k < member->length; k++) {
        Vertex *const other = &graph->vertex[list[k]];
        const bool is_clique = k < member->cliques;
        if (is_clique && other->state == CLIQUE && other->outside == 0)
            other->state = GONE;
        if (is_clique ? other->state != CLIQUE : other->state != LIVE || other->seen == pivot)
            continue;
        degree += is_clique ? other->outside : other->weight;
        cliques += is_clique;
        hash += (uint32_t)list[k];
        list[kept++] = list[k];
    }
    list[kept] = list[cliques];
    list[cliques] = pivot;
    member->cliques = cliques + 1;
    member->length = kept + 1;
    member->degree = (int32_t)MIN(degree, member->degree);
    return hash;
}

static bool has_marked_list(const Graph *graph, const Vertex *vertex) {
    for (int32_t k = 0; k < vertex->length; k++)
        if (graph->mark[graph->lists.at[vertex->start + k]] != graph->marks)
            return false;
    return true;
}

static void merge_twins(Graph *graph, int32_t first) {
    for (int32_t v = first; v >= 0 && graph->twin_next[v] >= 0; v = graph->twin_next[v]) {
        Vertex *const leader = &graph->vertex[v];
        if (leader->state != LIVE)
            continue;
        graph->marks++;
        for (int32_t k = 0; k < leader->length; k++)
            graph->mark[graph->lists.at[leader->start + k]] = graph->marks;
        for (int32_t u = graph->twin_next[v]; u >= 0; u = graph->twin_next[u]) {
            Vertex *const twin = &graph->vertex[u];
            if (twin->state != LIVE || twin->length != leader->length || !has_marked_list(graph, twin))
                continue;
            leader->weight += twin->weight;
            graph->vertex[leader->last_follower].follower = u;
            leader->last_follower = twin->last_follower;
            twin->state = GONE;
        }
    }
}

static void eliminate(Graph *graph, int32_t pivot) {
    const Vertex *const centre = &graph->vertex[pivot];
    delist(graph, pivot);
    for (int32_t v = pivot; v >= 0; v = graph->vertex[v].follower)
        PUSH(graph->order, v);
    graph->live_weight -= centre->weight;
    form_clique(graph, pivot);
    const int32_t *const members = graph->lists.at + centre->start;
    for (int32_t k = 0; k < centre->length; k++)
        measure_outside(graph, pivot, &graph->vertex[members[k]]);
    for (int32_t k = 0; k < centre->length; k++) {
        Vertex *const member = &graph->vertex[members[k]];
        member->outside = (int32_t)(update_member(graph, pivot, member) % (uint32_t)graph->size);
        graph->twin_next[members[k]] = graph->twin_head[member->outside];
        graph->twin_head[member->outside] = members[k];
    }
    for (int32_t k = 0; k < centre->length; k++) {
        int32_t *const bucket = &graph->twin_head[graph->vertex[members[k]].outside];
        merge_twins(graph, *bucket);
        *bucket = -1;
    }
    for (int32_t k = 0; k < centre->length; k++) {
        Vertex *const member = &graph->vertex[members[k]];
        if (member->state != LIVE)
            continue;
        member->degree = MIN(member->degree + centre->degree, graph->live_weight) - member->weight;
        enlist(graph, members[k]);
    }
}

/* Turns early vertices into cliques all at once. No two may be neighbours, and none may be large. */
static void eliminate_early(Graph *graph, const bool *early) {
    enum { LARGEST = 100 };
    for (int32_t v = 0; v < graph->size; v++) {
        Vertex *const vertex = &graph->vertex[v];
        bool is_free = early[v] && vertex->state == LIVE && vertex->length <= LARGEST;
        int32_t live = 0;
        for (int32_t k = 0; is_free && k < vertex->length; k++) {
            const State state = graph->vertex[graph->lists.at[vertex->start + k]].state;
            is_free = state != CLIQUE;
            live += state == LIVE;
        }
        if (!is_free)
            continue;
        vertex->state = CLIQUE;
        vertex->degree = live;
        graph->live_weight--;
        PUSH(graph->order, v);
    }
    for (int32_t v = 0; v < graph->size; v++) {
        Vertex *const vertex = &graph->vertex[v];
        int32_t *const list = graph->lists.at + vertex->start;
        for (int32_t k = 0; vertex->state == LIVE && k < vertex->length; k++) {
            const int32_t other = list[k];
            if (graph->vertex[other].state != CLIQUE)
                continue;
            vertex->degree = MIN(vertex->degree + graph->vertex[other].degree - 2, graph->size);
            list[k] = list[vertex->cliques];
            list[vertex->cliques++] = other;
        }
    }
}

int32_t *cph_order(const Sparse *matrix, const bool *early) {
    const int32_t size = matrix->lines;
    Graph graph = {.vertex = NEW(Vertex, size),
                   .head = cph_filled(size + 1, -1),
                   .twin_head = cph_filled(size, -1),
                   .twin_next = NEW(int32_t, size),
                   .mark = NEW(int64_t, size),
                   .size = size};
    RESERVE(graph.order, size + 1);
    read_pattern(&graph, matrix);
    if (early)
        eliminate_early(&graph, early);
    for (int32_t v = size - 1; v >= 0; v--)
        if (graph.vertex[v].state == LIVE)
            enlist(&graph, v);
    while (graph.live_weight > 0) {
        while (graph.head[graph.least] < 0)
            graph.least++;
        eliminate(&graph, graph.head[graph.least]);
    }
    for (int32_t v = 0; v < size; v++)
        if (graph.vertex[v].state == DENSE)
            PUSH(graph.order, v);
    FREE_ALL(graph.vertex, graph.head, graph.twin_head, graph.twin_next, graph.mark, graph.lists.at);
    return graph.order.at;
}

/* Each row is a vertex too, and goes first, which makes a clique of its columns. */
int32_t *cph_order_columns(const Sparse *matrix) {
    const int32_t size = matrix->lines + matrix->width;
    const int32_t count = matrix->start[matrix->lines];
    Sparse both = {size, size, cph_filled(size + 1, count), NEW(int32_t, count), NULL};
    bool *const is_row = NEW(bool, size);
    COPY(both.start, matrix->start, matrix->lines);
    for (int32_t p = 0; p < count; p++)
        is_row[both.index[p] = matrix->lines + matrix->index[p]] = true;
    int32_t *const order = cph_order(&both, is_row);
    for (int32_t k = 0, kept = 0; k < size; k++)
        if (order[k] < matrix->lines)
            order[kept++] = order[k];
    cph_sparse_free(&both);
    cph_free(is_row);
    return order;
}
