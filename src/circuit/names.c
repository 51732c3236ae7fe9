/* The names of edges, for messages and for output. */
#include "base/diagnostic.h"
#include "circuit/circuit.h"

#include <stdlib.h>

void put_edge_name(Text *out, const Circuit *circuit, int32_t edge) {
    const char *const suffix = branch_of(circuit, edge)->suffix;
    put_span(out, element_name(&circuit->netlist, block_of(circuit, edge)->element));
    if (suffix) {
        put_char(out, '#');
        put(out, suffix);
    }
}

const char *edge_name(const Circuit *circuit, int32_t edge) {
    const char *const suffix = branch_of(circuit, edge)->suffix;
    return format("%.*s%s%s", SPAN(element_name(&circuit->netlist, block_of(circuit, edge)->element)),
                  suffix ? "#" : "", suffix ? suffix : "");
}

static int compare_edges(const void *a, const void *b) {
    return *(const int32_t *)a - *(const int32_t *)b;
}

void sort_edges(Indices *edges) {
    int32_t kept = 0;
    if (edges->count)
        qsort(edges->at, (size_t)edges->count, sizeof *edges->at, compare_edges);
    for (int32_t k = 0; k < edges->count; k++)
        if (k == 0 || edges->at[k] != edges->at[kept - 1])
            edges->at[kept++] = edges->at[k];
    edges->count = kept;
}

const char *edge_list(const Circuit *circuit, const int32_t *edges, int32_t count) {
    enum { MOST = 12 };
    Text list = {0};
    for (int32_t k = 0; k < MIN(count, MOST); k++) {
        put_joiner(&list, k, count);
        put_edge_name(&list, circuit, edges[k]);
    }
    if (count > MOST)
        putf(&list, " and %d more", (int)count - MOST);
    return text_string(&list);
}

void note_edges(const Circuit *circuit, const Indices *edges, const char *what) {
    for (int32_t k = 0; k < edges->count; k++)
        note_at(edge_place(circuit, edges->at[k]), "%s %s", edge_name(circuit, edges->at[k]), what);
}
