/* A law that some elements share, on its way from the tape to a kernel. */
#ifndef SOLVER_RECORD_LAW_H
#define SOLVER_RECORD_LAW_H

#include "solver/record/equations.h"

/* The law's values and slopes as one graph, in which equal nodes are one. */
typedef struct {
    KernelOp op;
    int32_t operand[3]; /* For a constant, its column; for an input, its number. */
} LawNode;

/* An output of the kernel: the value of a step, or with `by` its slope by that leaf. */
typedef struct {
    int32_t node, step, by;
} LawOutput;

typedef struct {
    Names nodes;
    Names columns;  /* The value of a constant for each element; or only once, where all have the same. */
    Indices inputs; /* Steps. */
    VECTOR(LawOutput) outputs; /* Each value is followed by its slopes. */
    int32_t exponents;
    bool has_regions;
    bool has_strain;  /* As a Batch has it. */
    bool is_quotient; /* It divides by a signal, and is no semiconductor. */
    bool is_straight; /* Between events, it is linear in the unknowns. */
} LawGraph;

static inline const LawNode *cph_law_node(const LawGraph *graph, int32_t node) {
    return (const LawNode *)(const void *)graph->nodes.keys.at[node].at;
}

static inline double cph_law_constant(const LawGraph *graph, int32_t column, int32_t element) {
    const Span values = graph->columns.keys.at[column];
    return ((const double *)(const void *)values.at)[values.length > (int32_t)sizeof(double) ? element : 0];
}

/* derive.c. The second leaves the outputs. */
LawGraph cph_derive_law(const SharedLaw *law);
void cph_graph_free(LawGraph *graph);
/* schedule.c. native_chunk is 0 if the kernels are to be interpreted. */
Batch cph_schedule_law(const SharedLaw *law, const LawGraph *graph, int32_t native_chunk);

/* By law. A batch has no place in a frame yet. */
typedef struct KernelSet {
    int32_t count;
    SharedLaw *laws; /* Only in a store. */
    Batch *batches;
    LawOutput **outputs;
} KernelSet;

const KernelSet *cph_kernels_of(const SharedLaw *laws, int32_t count,
                                const VectorLoops *loops); /* kernels.c */

#endif
