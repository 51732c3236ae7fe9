/* The elimination is left-looking. Its operations are then sorted by how long they must wait for others, and
 * by kind. So the processor overlaps those that are independent, and each short loop does one thing. */
#include "solver/vector/plan.h"

#include <stdlib.h>

enum { WINDOW = 2048 }; /* Operations that are sorted together. More would stray from the cache. */

typedef struct {
    int32_t row;   /* A step of the elimination. */
    int32_t place; /* In Quads. */
    bool is_full;
} Block;

typedef VECTOR(Block) Blocks;

/* The levels at which a place was last written and read. */
typedef struct {
    int32_t written, read;
} Use;

typedef struct {
    BlockOp op;
    BlockOpKind kind;
    int32_t level;
} Waiting;

typedef struct {
    BlockProgram *program;
    VECTOR(Use) uses; /* By place. */
    VECTOR(Waiting) waiting;
    int32_t floor, top; /* Those that wait have the levels above the first, up to the second. */
    int32_t spare;      /* A free place beside a diagonal block, or 0. */
} Planner;

static void flush(Planner *planner) {
    BlockProgram *const program = planner->program;
    const int32_t keys = (planner->top - planner->floor) * BLOCK_OP_KINDS;
    int32_t *const next = NEW(int32_t, keys);
    for (const Waiting *own = planner->waiting.at; own < planner->waiting.at + planner->waiting.count; own++)
        next[(own->level - planner->floor - 1) * BLOCK_OP_KINDS + (int32_t)own->kind]++;
    RESERVE(program->ops, planner->waiting.count);
    for (int32_t key = 0; key < keys; key++) {
        const BlockRun run = {(BlockOpKind)(key % BLOCK_OP_KINDS), next[key]};
        if (program->runs.count && program->runs.at[program->runs.count - 1].kind == run.kind)
            program->runs.at[program->runs.count - 1].count += run.count;
        else if (run.count)
            PUSH(program->runs, run);
        next[key] = program->ops.count;
        program->ops.count += run.count;
    }
    for (const Waiting *own = planner->waiting.at; own < planner->waiting.at + planner->waiting.count; own++)
        program->ops.at[next[(own->level - planner->floor - 1) * BLOCK_OP_KINDS + (int32_t)own->kind]++] =
            own->op;
    planner->waiting.count = 0;
    planner->floor = planner->top;
    cph_free(next);
}

static uint32_t offset_of(int32_t place) {
    return (uint32_t)place * LANES;
}

/* It changes the place `to`, and reads the others unless they are -1; and likewise for the blocks that follow
 * `to` and `left`. Subtractions from one place may share a level. */
static void add(Planner *planner, BlockOpKind kind, BlockOp op, int32_t left, int32_t right) {
    Use *const uses = planner->uses.at;
    const int32_t to = (int32_t)(op.to / LANES);
    int32_t level = MAX(planner->floor, right < 0 ? 0 : uses[right].written);
    for (int32_t k = 0; k < LANES * op.count; k += LANES) {
        level = MAX(level, MAX(uses[to + k].read, uses[to + k].written - (kind >= LESS_DIAGONALS)));
        level = MAX(level, left < 0 ? 0 : uses[left + k].written);
    }
    level++;
    for (int32_t k = 0; k < LANES * op.count; k += LANES) {
        uses[to + k].written = level;
        if (left >= 0)
            uses[left + k].read = MAX(uses[left + k].read, level);
    }
    if (right >= 0)
        uses[right].read = MAX(uses[right].read, level);
    PUSH(planner->waiting, (Waiting){op, kind, level});
    planner->top = MAX(planner->top, level);
    if (planner->waiting.count == WINDOW)
        flush(planner);
}

static void add_product(Planner *planner, BlockOpKind kind, Block to, Block left, Block right,
                        int32_t count) {
    add(planner, kind, (BlockOp){offset_of(to.place), offset_of(left.place), offset_of(right.place), count},
        left.place, right.place);
}

static void add_on_entry(Planner *planner, BlockOpKind kind, Block to, int32_t entry) {
    add(planner, kind, (BlockOp){offset_of(to.place), (uint32_t)entry, 0, 1}, -1, -1);
}

/* Full blocks are aligned for the widest vectors. */
static int32_t take_place(Planner *planner, bool is_full) {
    const int32_t place = is_full || !planner->spare ? planner->uses.count : planner->spare;
    if (place > INT32_MAX / 2 - LANES)
        cph_escape(ESCAPE_NO_MEMORY);
    for (int32_t k = 0; k < (is_full ? LANES : planner->spare ? 0 : 2); k++)
        PUSH(planner->uses, (Use){0, 0});
    planner->spare = is_full ? planner->spare : planner->spare ? 0 : place + 1;
    return place;
}

/* The factors by columns. Each has its upper part, its pivot and its lower part, in order of rows. */
typedef struct {
    Blocks blocks;
    int32_t *start, *pivot;
    int32_t *where, *source; /* By row, for the column in hand: its block, and its entry or -1. */
} Columns;

static int by_row(const void *a, const void *b) {
    return ((const Block *)a)->row - ((const Block *)b)->row;
}

static void list_column(Columns *columns, const Pivots *pivots, int32_t k) {
    Blocks *const blocks = &columns->blocks;
    for (int32_t p = pivots->upper_start[k]; p < pivots->upper_start[k + 1]; p++)
        PUSH(*blocks, (Block){.row = pivots->upper.at[p]});
    columns->pivot[k] = blocks->count;
    PUSH(*blocks, (Block){.row = k});
    for (int32_t p = pivots->lower_start[k]; p < pivots->lower_start[k + 1]; p++)
        PUSH(*blocks, (Block){.row = pivots->lower.at[p]});
    columns->start[k + 1] = blocks->count;
    qsort(blocks->at + columns->start[k], (size_t)(blocks->count - columns->start[k]), sizeof(Block), by_row);
    for (int32_t p = columns->start[k]; p < blocks->count; p++) {
        columns->where[blocks->at[p].row] = p;
        columns->source[blocks->at[p].row] = -1;
    }
}

static void set_column(Planner *planner, const Columns *columns, const bool *is_full, int32_t k) {
    Block *const blocks = columns->blocks.at;
    for (int32_t p = columns->start[k]; p < columns->start[k + 1]; p++) {
        Block *const own = &blocks[p];
        const int32_t entry = columns->source[own->row];
        own->is_full |= entry >= 0 && is_full[entry];
        own->place = take_place(planner, own->is_full);
        add_on_entry(planner,
                     entry < 0        ? (own->is_full ? CLEAR_FULL : CLEAR_DIAGONAL)
                     : is_full[entry] ? SET_FULL
                     : own->is_full   ? SET_FULL_TO_DIAGONAL
                                      : SET_DIAGONAL,
                     *own, entry);
        for (int32_t q = columns->pivot[own->row] + 1; own->row < k && q < columns->start[own->row + 1]; q++)
            blocks[columns->where[blocks[q].row]].is_full |= own->is_full || blocks[q].is_full;
    }
}

/* How many full blocks from `first` on lie side by side, as do those that they change. */
static int32_t run_from(const Columns *columns, int32_t first, int32_t end) {
    const Block *const blocks = columns->blocks.at + first;
    const int32_t to = columns->blocks.at[columns->where[blocks->row]].place;
    int32_t count = 0;
    while (first + count < end && blocks[count].is_full &&
           blocks[count].place == blocks->place + LANES * count &&
           columns->blocks.at[columns->where[blocks[count].row]].place == to + LANES * count)
        count++;
    return count;
}

static void update_column(Planner *planner, const Columns *columns, int32_t k) {
    enum { SHORTEST_RUN = 4 };
    const Block *const blocks = columns->blocks.at;
    for (int32_t p = columns->start[k]; p < columns->pivot[k]; p++) {
        const Block right = blocks[p];
        const int32_t end = columns->start[right.row + 1];
        for (int32_t q = columns->pivot[right.row] + 1, count = 1; q < end; q += count) {
            const Block to = blocks[columns->where[blocks[q].row]];
            count = right.is_full ? run_from(columns, q, end) : 1;
            count = count < SHORTEST_RUN ? 1 : count;
            const BlockOpKind kind = count > 1           ? LESS_RUN
                                     : blocks[q].is_full ? (right.is_full ? LESS_FULLS : LESS_FULL_DIAGONAL)
                                     : right.is_full     ? LESS_DIAGONAL_FULL
                                     : to.is_full        ? FULL_LESS_DIAGONALS
                                                         : LESS_DIAGONALS;
            add_product(planner, kind, to, blocks[q], right, count);
        }
    }
}

static void divide_column(Planner *planner, const Columns *columns, int32_t k) {
    const Block pivot = columns->blocks.at[columns->pivot[k]];
    add_on_entry(planner, pivot.is_full ? INVERT_FULL : INVERT_DIAGONAL, pivot, columns->source[k]);
    for (int32_t p = columns->pivot[k] + 1; p < columns->start[k + 1]; p++) {
        Block *const own = &columns->blocks.at[p];
        const Block left = *own;
        if (pivot.is_full && !left.is_full)
            *own = (Block){left.row, take_place(planner, true), true};
        add_product(planner,
                    left.is_full ? (pivot.is_full ? TIMES_FULLS : TIMES_FULL_DIAGONAL)
                                 : (pivot.is_full ? TIMES_DIAGONAL_FULL : TIMES_DIAGONALS),
                    *own, left, pivot, 1);
    }
}

/* The places that it changes are those of the vector, which stays in the order of the matrix's rows. */
static void add_to_solve(Planner *planner, const Pivots *pivots, Block block, int32_t k) {
    const BlockOpKind kind = block.row == k ? (block.is_full ? TIMES_FULL_VECTOR : TIMES_DIAGONALS)
                                            : (block.is_full ? LESS_FULL_VECTOR : LESS_DIAGONALS);
    add(planner, kind,
        (BlockOp){offset_of(pivots->row[block.row]), offset_of(block.place), offset_of(pivots->row[k]), 1},
        -1, pivots->row[k]);
}

static void plan_solve(BlockProgram *program, const Columns *columns, const Pivots *pivots) {
    Planner planner = {.program = program, .uses = {.at = NEW(Use, pivots->size)}};
    for (int32_t k = 0; k < pivots->size; k++)
        for (int32_t p = columns->pivot[k] + 1; p < columns->start[k + 1]; p++)
            add_to_solve(&planner, pivots, columns->blocks.at[p], k);
    for (int32_t k = pivots->size - 1; k >= 0; k--)
        for (int32_t p = columns->pivot[k]; p >= columns->start[k]; p--)
            add_to_solve(&planner, pivots, columns->blocks.at[p], k);
    flush(&planner);
    FREE_ALL(planner.uses.at, planner.waiting.at);
}

void cph_plan_blocks(BlockFactors *factors, const Sparse *matrix, const bool *is_full, const Pivots *pivots) {
    const int32_t size = pivots->size;
    Columns columns = {
        {0}, NEW(int32_t, size + 1), NEW(int32_t, size), NEW(int32_t, size), NEW(int32_t, size)};
    Planner planner = {.program = &factors->factor};
    factors->factor.ops.count = factors->factor.runs.count = 0;
    factors->solve.ops.count = factors->solve.runs.count = 0;
    factors->moves.count = 0;
    for (int32_t k = 0; k < size; k++) {
        list_column(&columns, pivots, k);
        EACH_ENTRY(p, *matrix, pivots->column[k])
            columns.source[pivots->step[matrix->index[p]]] = p;
        set_column(&planner, &columns, is_full, k);
        update_column(&planner, &columns, k);
        divide_column(&planner, &columns, k);
        if (pivots->row[k] != pivots->column[k])
            PUSH(factors->moves, (Move){pivots->column[k], pivots->row[k]});
    }
    flush(&planner);
    plan_solve(&factors->solve, &columns, pivots);
    const int32_t needed = planner.uses.count + factors->moves.count;
    if (needed > factors->room) {
        factors->room = factors->room ? MAX(needed, MIN(needed, INT32_MAX / 4) * 2) : needed;
        factors->blocks = cph_quads((size_t)factors->room);
    }
    factors->moved = factors->blocks + planner.uses.count;
    FREE_ALL(planner.uses.at, planner.waiting.at, columns.blocks.at, columns.start, columns.pivot,
             columns.where, columns.source);
}
