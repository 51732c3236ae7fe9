/* Runs the operations that factor and solve the matrix of a step's stages. plan.h describes them. */
#include "solver/vector/block.h"
#include "solver/vector/plan.h"

/* A pivot that is this small a share of its entry has lost its digits. Two stages speak for all. */
static const Quad cancellation = {1e-12, 0, 1e-12, 0};
static const Quad units[LANES] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}};

#define TURNED(quad) ((Quad){(quad)[1], (quad)[2], (quad)[0], (quad)[3]})

/* By cofactors. The rows of the adjugate are cross products of the columns, and come out turned by a lane.
 * `check` gains a number that is finite only if the inverse is. */
static inline void invert(LaneMatrix *block, Quad *check) {
    const Quad a = block->column[0];
    const Quad b = block->column[1];
    const Quad c = block->column[2];
    const Quad first = b * TURNED(c) - TURNED(b) * c;
    const Quad second = c * TURNED(a) - TURNED(c) * a;
    const Quad third = a * TURNED(b) - TURNED(a) * b;
    const double *const entries = (const double *)block;
    const Quad last = first * entries[3] + second * entries[7] + third * entries[11];
    const Quad products = first * entries[2] + second * entries[6] + third * entries[10];
    const Quad determinant = SPREAD(products[0]);
    const Quad corner = 1 / SPREAD(entries[15]);
    const Quad scale = (Quad){1, 1, 1, -corner[3]} / determinant;
    const Quad even[] = {{first[0], second[0], first[2], second[2]}, {third[0], last[0], third[2], last[2]}};
    const Quad odd[] = {{first[1], second[1], first[3], second[3]}, {third[1], last[1], third[3], last[3]}};
    store_block(block,
                (Quad[]){(Quad){odd[0][0], odd[0][1], odd[1][0], odd[1][1]} * scale,
                         (Quad){even[0][2], even[0][3], even[1][2], even[1][3]} * scale,
                         (Quad){even[0][0], even[0][1], even[1][0], even[1][1]} * scale, corner * units[3]});
    *check += scale * determinant * (Quad){1, 1, 1, 0};
}

#define DIAGONAL_OF(block)                                                                                   \
    ((Quad){(block).column[0][0], (block).column[1][1], (block).column[2][2], (block).column[3][3]})

#define QUAD_AT(base, offset) (*(Quad *)(void *)((double *)(base) + (offset)))
#define FULL_AT(base, offset) ((LaneMatrix *)(void *)((double *)(base) + (offset)))
#define EACH_OP for (; op < end; op++)

static inline void set_diagonal(LaneMatrix *block, const Quad *diagonal) {
    store_block(block, (Quad[]){*diagonal * units[0], *diagonal * units[1], *diagonal * units[2],
                                *diagonal * units[3]});
}

static ALWAYS_INLINE void multiply_run(BlockOpKind kind, const BlockOp *op, const BlockOp *end,
                                       Quad *blocks) {
    switch (kind) {
    case TIMES_DIAGONALS:
        EACH_OP QUAD_AT(blocks, op->to) = QUAD_AT(blocks, op->left) * QUAD_AT(blocks, op->right);
        break;
    case TIMES_DIAGONAL_FULL:
        EACH_OP {
            const Quad left = QUAD_AT(blocks, op->left);
            const Quad *const right = FULL_AT(blocks, op->right)->column;
            store_block(FULL_AT(blocks, op->to),
                        (Quad[]){left * right[0], left * right[1], left * right[2], left * right[3]});
        }
        break;
    case TIMES_FULL_DIAGONAL:
        EACH_OP {
            const Quad *const left = FULL_AT(blocks, op->left)->column;
            const double *const right = (const double *)blocks + op->right;
            store_block(FULL_AT(blocks, op->to), (Quad[]){left[0] * right[0], left[1] * right[1],
                                                          left[2] * right[2], left[3] * right[3]});
        }
        break;
    case TIMES_FULLS: EACH_OP multiply_by(FULL_AT(blocks, op->to), FULL_AT(blocks, op->right)); break;
    case LESS_DIAGONALS:
        EACH_OP QUAD_AT(blocks, op->to) -= QUAD_AT(blocks, op->left) * QUAD_AT(blocks, op->right);
        break;
    case FULL_LESS_DIAGONALS:
        EACH_OP {
            const Quad product = QUAD_AT(blocks, op->left) * QUAD_AT(blocks, op->right);
            const Quad *const to = FULL_AT(blocks, op->to)->column;
            store_block(FULL_AT(blocks, op->to),
                        (Quad[]){to[0] - product * units[0], to[1] - product * units[1],
                                 to[2] - product * units[2], to[3] - product * units[3]});
        }
        break;
    case LESS_DIAGONAL_FULL:
        EACH_OP {
            const Quad left = QUAD_AT(blocks, op->left);
            const Quad *const right = FULL_AT(blocks, op->right)->column;
            const Quad *const to = FULL_AT(blocks, op->to)->column;
            store_block(FULL_AT(blocks, op->to), (Quad[]){to[0] - left * right[0], to[1] - left * right[1],
                                                          to[2] - left * right[2], to[3] - left * right[3]});
        }
        break;
    case LESS_FULL_DIAGONAL:
        EACH_OP {
            const Quad *const left = FULL_AT(blocks, op->left)->column;
            const double *const right = (const double *)blocks + op->right;
            const Quad *const to = FULL_AT(blocks, op->to)->column;
            store_block(FULL_AT(blocks, op->to),
                        (Quad[]){to[0] - left[0] * right[0], to[1] - left[1] * right[1],
                                 to[2] - left[2] * right[2], to[3] - left[3] * right[3]});
        }
        break;
    case LESS_FULLS:
        EACH_OP subtract_product(FULL_AT(blocks, op->to), FULL_AT(blocks, op->left),
                                 FULL_AT(blocks, op->right));
        break;
    default:
        EACH_OP {
            for (int32_t k = 0; k < op->count; k++)
                subtract_product(FULL_AT(blocks, op->to) + k, FULL_AT(blocks, op->left) + k,
                                 FULL_AT(blocks, op->right));
        }
    }
}

Soundness LOOP(factor_blocks)(const BlockFactors *factors, const BlockMatrix *matrix) {
    static const Quad none[LANES] = {{0}};
    /* Copies, which no store can change. */
    const _Alignas(64) LaneMatrix w = *matrix->w;
    const double *const g = matrix->g;
    const double *const m = matrix->m;
    const Quad *const varying = matrix->varying ? matrix->varying : none;
    const size_t stride = matrix->varying ? 3 : 0;
    Quad *const blocks = factors->blocks;
    const BlockOp *op = factors->factor.ops.at;
    const BlockRun *const last = factors->factor.runs.at + factors->factor.runs.count;
    Quad check = {0};
    QuadBits has_cancelled = {0};
    for (const BlockRun *run = factors->factor.runs.at; run < last; run++) {
        const BlockOp *const end = op + run->count;
        switch (run->kind) {
        case CLEAR_DIAGONAL: EACH_OP QUAD_AT(blocks, op->to) = none[0]; break;
        case CLEAR_FULL: EACH_OP store_block(FULL_AT(blocks, op->to), none); break;
        case SET_DIAGONAL: EACH_OP QUAD_AT(blocks, op->to) = varying[stride * op->left] + g[op->left]; break;
        case SET_FULL_TO_DIAGONAL:
            EACH_OP set_diagonal(FULL_AT(blocks, op->to), (Quad[]){varying[stride * op->left] + g[op->left]});
            break;
        case SET_FULL:
            EACH_OP set_block(FULL_AT(blocks, op->to), &w, varying + stride * op->left, g[op->left],
                              m[op->left]);
            break;
        case INVERT_DIAGONAL:
            EACH_OP {
                const Quad pivot = QUAD_AT(blocks, op->to);
                if (op->left != UINT32_MAX)
                    has_cancelled |=
                        SIZE_OF(pivot) < cancellation * SIZE_OF(varying[stride * op->left] + g[op->left]);
                check += pivot * (QUAD_AT(blocks, op->to) = 1 / pivot) * (Quad){1, 1, 1, 0};
            }
            break;
        case INVERT_FULL:
            EACH_OP {
                LaneMatrix *const pivot = FULL_AT(blocks, op->to);
                const Quad *const own = varying + stride * op->left;
                if (op->left != UINT32_MAX)
                    has_cancelled |= SIZE_OF(DIAGONAL_OF(*pivot)) <
                                     cancellation * SIZE_OF(own[0] + g[op->left] +
                                                            DIAGONAL_OF(w) * (own[1] + own[2] + m[op->left]));
                invert(pivot, &check);
            }
            break;
        default: multiply_run(run->kind, op, end, blocks);
        }
        op = end;
    }
    return has_cancelled[0] | has_cancelled[2]        ? FACTORS_CANCELLED
           : isfinite(check[0] + check[1] + check[2]) ? FACTORS_SOUND
                                                      : FACTORS_SINGULAR;
}

void LOOP(solve_blocks)(const BlockFactors *factors, Quad *vector) {
    const Quad *const blocks = factors->blocks;
    const BlockOp *op = factors->solve.ops.at;
    const BlockRun *const last = factors->solve.runs.at + factors->solve.runs.count;
    for (const BlockRun *run = factors->solve.runs.at; run < last; run++) {
        const BlockOp *const end = op + run->count;
        if (run->kind == LESS_FULL_VECTOR)
            EACH_OP QUAD_AT(vector, op->to) -=
                TIMES(*FULL_AT(blocks, op->left), (double *)vector + op->right);
        else if (run->kind == TIMES_FULL_VECTOR)
            EACH_OP QUAD_AT(vector, op->to) = TIMES(*FULL_AT(blocks, op->left), (double *)vector + op->right);
        else if (run->kind == LESS_DIAGONALS)
            EACH_OP QUAD_AT(vector, op->to) -= QUAD_AT(blocks, op->left) * QUAD_AT(vector, op->right);
        else
            EACH_OP QUAD_AT(vector, op->to) *= QUAD_AT(blocks, op->left);
    }
    for (int32_t k = 0; k < factors->moves.count; k++)
        factors->moved[k] = vector[factors->moves.at[k].from];
    for (int32_t k = 0; k < factors->moves.count; k++)
        vector[factors->moves.at[k].to] = factors->moved[k];
}
