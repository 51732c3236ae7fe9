/* LU of the matrix that couples a step's stages, as a list of operations that is planned once for its pivots.
 *
 * Each entry is a small block, so every stage keeps its own Jacobian, at the sparsity of one. Only a rate
 * couples the stages. A block that none reaches is diagonal, and is kept as one Quad; a full one is a
 * LaneMatrix. */
#ifndef SOLVER_VECTOR_PLAN_H
#define SOLVER_VECTOR_PLAN_H

#include "solver/vector/vector.h"

/* `is_full` is by entry of the matrix: whether it has a rate. The plan takes the place of an earlier one. */
void cph_plan_blocks(BlockFactors *factors, const Sparse *matrix, const bool *is_full, const Pivots *pivots);

#endif
