/* Turns a law's graph into kernels: it fuses products with sums, gathers what only one side of a choice needs
 * so that it can be skipped, and gives each value a row that is used again once it is free. Otherwise the
 * graph's own order stays. There each value is followed by its slopes, which can overlap it, and few wait. */
#include "solver/record/law.h"

enum { CACHE_BYTES = 32 * 1024 };
enum { WORTH_SKIPPING = 12, COST_OF_FUNCTION = 12, DEEPEST_GUARD = 8 };

/* What is needed only where a condition has one sign, within what `outer` asks for. Guard 0 is always. */
typedef struct {
    int32_t outer, condition, side, depth;
} Guard;

typedef struct {
    const LawGraph *graph;
    int32_t count;
    bool is_one_chunk;
    int32_t *fixed_row; /* By node: that of a constant which is loaded once, or -1. */
    int32_t *number; /* By node: the column of another constant among the batch's, or an exponent's number. */
    int32_t fixed_rows, rows;
    Indices columns;
    /* For the kernel in hand. */
    LawNode *nodes;
    int32_t *uses, *guard, *row;
    int32_t *next, *waiting; /* By node, the next under its guard; and by guard, the first not yet written. */
    Names guards;
    Kernel kernel;
    Indices free_rows;
    int32_t rows_in_use;
    int64_t cost;
} Scheduler;

static void count_uses(const Scheduler *scheduler) {
    for (int32_t node = scheduler->count - 1; node >= 0; node--)
        for (int32_t k = 0; scheduler->uses[node] && k < cph_arity(scheduler->nodes[node].op); k++)
            scheduler->uses[scheduler->nodes[node].operand[k]]++;
}

static void fuse(const Scheduler *scheduler) {
    for (int32_t node = 0; node < scheduler->count; node++) {
        LawNode *const own = &scheduler->nodes[node];
        for (int32_t k = 0;
             scheduler->uses[node] && k < 2 && (own->op == KERNEL_ADD || own->op == KERNEL_SUBTRACT); k++) {
            const LawNode *const term = &scheduler->nodes[own->operand[k]];
            if (term->op != KERNEL_MULTIPLY || scheduler->uses[own->operand[k]] != 1)
                continue;
            scheduler->uses[own->operand[k]] = 0;
            *own = (LawNode){own->op == KERNEL_ADD ? KERNEL_PRODUCT_PLUS
                             : k                   ? KERNEL_MINUS_PRODUCT
                                                   : KERNEL_PRODUCT_MINUS,
                             {term->operand[0], term->operand[1], own->operand[!k]}};
        }
    }
}

static const Guard *guard_at(const Scheduler *scheduler, int32_t guard) {
    return (const Guard *)(const void *)scheduler->guards.keys.at[guard].at;
}

static int32_t common_guard(const Scheduler *scheduler, int32_t a, int32_t b) {
    while (a >= 0 && a != b) {
        int32_t *const deeper = guard_at(scheduler, a)->depth >= guard_at(scheduler, b)->depth ? &a : &b;
        *deeper = guard_at(scheduler, *deeper)->outer;
    }
    return b;
}

static void find_guards(Scheduler *scheduler) {
    for (int32_t node = scheduler->count - 1; node >= 0; node--) {
        const LawNode *const own = &scheduler->nodes[node];
        for (int32_t k = 0; scheduler->uses[node] && k < cph_arity(own->op); k++) {
            int32_t guard = scheduler->guard[node];
            const Guard inner = {guard, own->operand[0], k == 1, guard_at(scheduler, guard)->depth + 1};
            if (own->op == KERNEL_SELECT && k > 0 && inner.depth <= DEEPEST_GUARD)
                guard = cph_names_add_copy(&scheduler->guards, &inner, sizeof inner);
            scheduler->guard[own->operand[k]] =
                common_guard(scheduler, scheduler->guard[own->operand[k]], guard);
        }
    }
}

static int32_t release(Scheduler *scheduler, int32_t node) {
    if (--scheduler->uses[node] == 0 && scheduler->fixed_row[node] < 0)
        PUSH(scheduler->free_rows, scheduler->row[node]);
    return scheduler->row[node];
}

static void write_until(Scheduler *scheduler, int32_t guard, int32_t end);

/* What one side of a choice still needs, behind a skip if it is long enough to pay for one. */
static void write_side(Scheduler *scheduler, int32_t choice, int32_t side) {
    const int32_t outer = scheduler->guard[choice];
    const Guard inner = {outer, scheduler->nodes[choice].operand[0], side,
                         guard_at(scheduler, outer)->depth + 1};
    const int32_t guard = cph_names_find(&scheduler->guards, (Span){(const char *)&inner, sizeof inner});
    if (guard < 0)
        return;
    Kernel *const kernel = &scheduler->kernel;
    const int32_t place = kernel->count;
    const int64_t cost = scheduler->cost;
    PUSH(*kernel, (KernelStep){KERNEL_SKIP, 0, scheduler->row[inner.condition], side, 0});
    write_until(scheduler, guard, choice);
    kernel->at[place].c = kernel->count - place - 1;
    if (scheduler->cost - cost < WORTH_SKIPPING)
        memmove(kernel->at + place, kernel->at + place + 1,
                (size_t)(--kernel->count - place) * sizeof *kernel->at);
}

static void write_node(Scheduler *scheduler, int32_t node) {
    const LawNode *const own = &scheduler->nodes[node];
    int32_t operands[] = {own->op == KERNEL_INPUT ? own->operand[0] : scheduler->number[node],
                          scheduler->number[node], 0};
    for (int32_t side = 0; own->op == KERNEL_SELECT && side < 2; side++)
        write_side(scheduler, node, side);
    for (int32_t k = 0; k < cph_arity(own->op); k++)
        operands[k] = release(scheduler, own->operand[k]);
    Indices *const free_rows = &scheduler->free_rows;
    scheduler->row[node] = free_rows->count ? free_rows->at[--free_rows->count] : scheduler->rows_in_use++;
    scheduler->rows = MAX(scheduler->rows, scheduler->rows_in_use);
    scheduler->cost += cph_is_function(own->op)                             ? COST_OF_FUNCTION
                       : own->op == KERNEL_DIVIDE || own->op == KERNEL_SQRT ? COST_OF_FUNCTION / 2
                                                                            : 1;
    PUSH(scheduler->kernel,
         (KernelStep){own->op, scheduler->row[node], operands[0], operands[1], operands[2]});
}

static void write_until(Scheduler *scheduler, int32_t guard, int32_t end) {
    for (int32_t *const node = &scheduler->waiting[guard]; *node < end; *node = scheduler->next[*node])
        write_node(scheduler, *node);
}

static Kernel write_steps(Scheduler *scheduler, bool with_slopes) {
    const LawGraph *const graph = scheduler->graph;
    scheduler->kernel = (Kernel){0};
    scheduler->free_rows.count = 0;
    scheduler->rows_in_use = scheduler->fixed_rows;
    scheduler->waiting = cph_filled(scheduler->guards.keys.count, scheduler->count);
    for (int32_t node = scheduler->count - 1; node >= 0; node--) {
        if (!scheduler->uses[node] || scheduler->fixed_row[node] >= 0)
            continue;
        scheduler->next[node] = scheduler->waiting[scheduler->guard[node]];
        scheduler->waiting[scheduler->guard[node]] = node;
    }
    for (int32_t k = 0; k < graph->outputs.count; k++) {
        if (!with_slopes && graph->outputs.at[k].by >= 0)
            continue;
        write_until(scheduler, 0, graph->outputs.at[k].node + 1);
        const int32_t row = release(scheduler, graph->outputs.at[k].node);
        PUSH(scheduler->kernel, (KernelStep){KERNEL_STORE, 0, row, k, 0});
    }
    cph_free(scheduler->waiting);
    return scheduler->kernel;
}

static Kernel schedule(Scheduler *scheduler, bool with_slopes) {
    const LawGraph *const graph = scheduler->graph;
    for (int32_t node = 0; node < scheduler->count; node++) {
        scheduler->nodes[node] = *cph_law_node(graph, node);
        scheduler->uses[node] = 0;
        scheduler->guard[node] = -1;
        scheduler->row[node] = scheduler->fixed_row[node];
    }
    for (int32_t k = 0; k < graph->outputs.count; k++) {
        if (with_slopes || graph->outputs.at[k].by < 0) {
            scheduler->uses[graph->outputs.at[k].node]++;
            scheduler->guard[graph->outputs.at[k].node] = 0;
        }
    }
    count_uses(scheduler);
    fuse(scheduler);
    find_guards(scheduler);
    return write_steps(scheduler, with_slopes);
}

/* A constant keeps a row of its own if that is the same for every chunk. */
static void place_constants(Scheduler *scheduler) {
    const LawGraph *const graph = scheduler->graph;
    for (int32_t node = 0; node < scheduler->count; node++)
        scheduler->nodes[node] = *cph_law_node(graph, node);
    for (int32_t k = 0; k < graph->outputs.count; k++)
        scheduler->uses[graph->outputs.at[k].node]++;
    count_uses(scheduler);
    for (int32_t node = 0, exponents = 0; node < scheduler->count; node++) {
        const LawNode *const own = &scheduler->nodes[node];
        if (own->op == KERNEL_EXCESS)
            scheduler->number[node] = exponents++;
        if (own->op != KERNEL_CONSTANT || !scheduler->uses[node])
            continue;
        if (scheduler->is_one_chunk || graph->columns.keys.at[own->operand[0]].length == sizeof(double)) {
            scheduler->fixed_row[node] = scheduler->fixed_rows++;
        } else {
            scheduler->number[node] = scheduler->columns.count;
            PUSH(scheduler->columns, own->operand[0]);
        }
    }
    scheduler->rows = scheduler->fixed_rows;
}

static void scale_rows(Kernel *kernel, int32_t chunk) {
    for (KernelStep *step = kernel->at; step < kernel->at + kernel->count; step++) {
        const int32_t arity = cph_arity(step->op);
        step->to *= chunk;
        step->a *= arity > 0 ? chunk : 1;
        step->b *= arity > 1 ? chunk : 1;
        step->c *= arity > 2 ? chunk : 1;
    }
}

/* The last element fills the room after it. */
static void fill_batch(const Scheduler *scheduler, const SharedLaw *law, Batch *batch) {
    const LawGraph *const graph = scheduler->graph;
    const ptrdiff_t room = batch->room;
    batch->inputs = NEW(int32_t, graph->inputs.count * room);
    batch->constants = NEW(double, scheduler->columns.count *room);
    for (ptrdiff_t k = 0; k < graph->inputs.count * room; k++)
        batch->inputs[k] =
            (int32_t)cph_datum(law, graph->inputs.at[k / room], (int32_t)MIN(k % room, law->count - 1));
    for (ptrdiff_t k = 0; k < scheduler->columns.count * room; k++)
        batch->constants[k] =
            cph_law_constant(graph, scheduler->columns.at[k / room], (int32_t)MIN(k % room, law->count - 1));
    batch->slope_inputs = cph_filled(batch->outputs, -1);
    for (int32_t k = 0; k < batch->outputs; k++)
        for (int32_t input = 0; input < graph->inputs.count; input++)
            batch->slope_inputs[k] =
                graph->inputs.at[input] == graph->outputs.at[k].by ? input : batch->slope_inputs[k];
    batch->work[0] = cph_quads((size_t)scheduler->rows * (size_t)batch->chunk);
    for (int32_t node = 0; node < scheduler->count; node++)
        for (int32_t k = 0; scheduler->fixed_row[node] >= 0 && k < batch->chunk; k++)
            batch->work[0][scheduler->fixed_row[node] * batch->chunk + k] = SPREAD(
                cph_law_constant(graph, cph_law_node(graph, node)->operand[0], MIN(k, law->count - 1)));
    batch->work[1] = batch->room > batch->chunk ? cph_quads((size_t)scheduler->rows * (size_t)batch->chunk)
                                                : batch->work[0];
    if (batch->room > batch->chunk)
        COPY(batch->work[1], batch->work[0], scheduler->fixed_rows * batch->chunk);
}

Batch cph_schedule_law(const SharedLaw *law, const LawGraph *graph, int32_t native_chunk) {
    const int32_t count = graph->nodes.keys.count;
    Scheduler scheduler = {.graph = graph,
                           .count = count,
                           .is_one_chunk = law->count <= (native_chunk ? native_chunk : WIDEST_CHUNK),
                           .fixed_row = cph_filled(count, -1),
                           .number = NEW(int32_t, count),
                           .nodes = NEW(LawNode, count),
                           .uses = NEW(int32_t, count),
                           .guard = NEW(int32_t, count),
                           .row = NEW(int32_t, count),
                           .next = NEW(int32_t, count),
                           .guards = {.exact = true}};
    Batch batch = {.count = law->count,
                   .input_count = graph->inputs.count,
                   .outputs = graph->outputs.count - graph->has_strain,
                   .has_strain = graph->has_strain,
                   .exponents = graph->exponents,
                   .has_regions = graph->has_regions,
                   .is_quotient = graph->is_quotient,
                   .is_straight = graph->is_straight};
    cph_names_add_copy(&scheduler.guards, &(Guard){0}, sizeof(Guard));
    place_constants(&scheduler);
    for (int32_t k = 0; k < 2; k++)
        batch.kernels[k] = schedule(&scheduler, k);
    const bool fits = (size_t)scheduler.rows * WIDEST_CHUNK * sizeof(Quad) <= CACHE_BYTES;
    batch.rows = scheduler.rows;
    batch.chunk = native_chunk
                      ? native_chunk
                      : cph_chunk_for(scheduler.is_one_chunk || fits ? law->count : WIDEST_CHUNK / 2);
    batch.room = (law->count + batch.chunk - 1) / batch.chunk * batch.chunk;
    for (int32_t k = 0; k < 2; k++)
        scale_rows(&batch.kernels[k], batch.chunk);
    fill_batch(&scheduler, law, &batch);
    FREE_ALL(scheduler.fixed_row, scheduler.number, scheduler.nodes, scheduler.uses, scheduler.guard,
             scheduler.row, scheduler.next, scheduler.free_rows.at, scheduler.columns.at);
    cph_names_free(&scheduler.guards);
    return batch;
}
