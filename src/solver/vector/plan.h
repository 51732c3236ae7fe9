/* LU of the matrix that couples a step's stages, as a list of operations that is planned once for its pivots.
 *
 * Each entry is a small block, so every stage keeps its own Jacobian, at the sparsity of one. Only a rate
 * couples the stages. A block that none reaches is diagonal, and is kept as one Quad; a full one is a
 * LaneMatrix. */
#ifndef SOLVER_VECTOR_PLAN_H
#define SOLVER_VECTOR_PLAN_H

#include "solver/vector/vector.h"

/* What an operation on blocks does to its place. The operands of a product are named from left to right. */
typedef enum {
    CLEAR_DIAGONAL,
    CLEAR_FULL,
    SET_DIAGONAL, /* For these five, `left` is an entry of the matrix. A pivot may have none, which is -1. */
    SET_FULL_TO_DIAGONAL,
    SET_FULL,
    INVERT_DIAGONAL,
    INVERT_FULL,
    TIMES_DIAGONALS, /* These five make it the product. */
    TIMES_DIAGONAL_FULL,
    TIMES_FULL_DIAGONAL,
    TIMES_FULLS,
    TIMES_FULL_VECTOR,
    LESS_DIAGONALS, /* The rest subtract the product. */
    FULL_LESS_DIAGONALS,
    LESS_DIAGONAL_FULL,
    LESS_FULL_DIAGONAL,
    LESS_FULLS,
    LESS_RUN, /* The same, for `count` blocks from `to` and from `left`. */
    LESS_FULL_VECTOR,
    BLOCK_OP_KINDS
} BlockOpKind;

typedef struct {
    uint32_t to, left, right; /* Offsets in doubles. */
    int32_t count;
} BlockOp;

typedef struct {
    BlockOpKind kind;
    int32_t count;
} BlockRun;

typedef struct {
    VECTOR(BlockOp) ops;
    VECTOR(BlockRun) runs;
} BlockProgram;

typedef struct {
    int32_t to, from;
} Move;

/* LU factors of blocks, on the pivots of a scalar matrix of the same pattern. */
struct BlockFactors {
    BlockProgram factor, solve;
    VECTOR(Move) moves; /* Within the solution, for the pivots that are off the diagonal. */
    Quad *blocks, *moved;
    int32_t room;
};

/* `is_full` is by entry of the matrix: whether it has a rate. The plan takes the place of an earlier one. */
void cph_plan_blocks(BlockFactors *factors, const Sparse *matrix, const bool *is_full, const Pivots *pivots);

#endif
