/* Finds the elements that share a law. What is not linear falls into connected parts, and parts that differ
 * only in their constants and their inputs have one shape. So emitted code needs no marks, in any style or
 * release. */
#include "solver/record/equations.h"

#include "base/sets.h"
#include "solver/record/guard.h"
#include "solver/record/law.h"

/* In steps of a kernel, for one element. A second thread pays once it saves this much work, of which each
 * takes a share at a time. It costs some for each value that passes between the cores' caches; but not in a
 * circuit so large that the values are in neither. */
enum {
    WORK_FOR_TWO = 20 * 1000,
    WORK_OF_SHARE = 8 * 1000,
    WORK_OF_PASSING = 20,
    WORK_BEYOND_CACHE = 2000 * 1000
};

typedef struct {
    Equations *equations;
    const Program *program;
    const KernelSet *kernels;
    int32_t first;           /* The slot of the program's first instruction that is not of time alone. */
    bool *is_output;         /* By slot of the program, */
    int32_t *step_of, *seen; /* as are these: its step in the part in hand, and the last part that has it. */
    int32_t *moved;          /* Its slot in the frame. */
    Shapes shapes;
    Indices outputs;
    VECTOR(Indices) law_outputs; /* By law: the program's slots of each element's outputs. */
    int32_t *law_of;             /* By packed law, or -1. */
} Finder;

static const Instruction *instruction_at(const Finder *finder, int32_t slot) {
    const int32_t k = slot - 1 - finder->program->inputs.count;
    return k >= 0 ? &finder->program->code.at[k] : NULL;
}

static int32_t operand_step(Finder *finder, int32_t slot, int32_t part) {
    const Instruction *const in = instruction_at(finder, slot);
    if (in && in->op == CPH_CONSTANT)
        return cph_add_leaf(&finder->shapes, CPH_CONSTANT, in->k);
    if (finder->seen[slot] != part)
        finder->step_of[slot] =
            cph_add_leaf(&finder->shapes, slot > 0 && !in ? CPH_VARIABLE : CPH_TIME, slot);
    finder->seen[slot] = part;
    return finder->step_of[slot];
}

static void describe(Finder *finder, int32_t slot, int32_t part) {
    Equations *const equations = finder->equations;
    const Instruction *const in = instruction_at(finder, slot);
    if (in->op == CPH_PACKED)
        cph_fail(STATUS_FAILED, "these equations have a law of a law, which this solver cannot take");
    LawStep step = {(int32_t)in->op, operand_step(finder, in->a, part), -1, -1, -1, finder->is_output[slot]};
    if (in->op >= CPH_ADD)
        step.b = operand_step(finder, in->b, part);
    if (in->op >= CPH_REGION)
        step.condition = operand_step(finder, in->condition, part);
    if (in->op >= CPH_PICK && in->op != CPH_REGION) {
        step.mode = cph_add_leaf(&finder->shapes, CPH_TIME, equations->frame_size);
        PUSH(equations->choices, *in);
        equations->choices.at[equations->choices.count - 1].result = equations->frame_size++;
    }
    finder->step_of[slot] = cph_add_step(&finder->shapes, step, in->k);
    finder->seen[slot] = part;
    if (step.is_output)
        PUSH(finder->outputs, slot);
}

static void keep_outputs(Finder *finder, int32_t law) {
    if (law == finder->law_outputs.count)
        PUSH(finder->law_outputs, (Indices){0});
    for (int32_t k = 0; k < finder->outputs.count; k++)
        PUSH(finder->law_outputs.at[law], finder->outputs.at[k]);
    finder->outputs.count = 0;
}

/* The slot is that of its first output. */
static void add_packed(Finder *finder, int32_t slot) {
    const Program *const program = finder->program;
    const Instruction *const in = instruction_at(finder, slot);
    const Record *const record = &program->tape->records.at[in->node];
    const SharedLaw *const packed = &program->tape->packed.laws.at[record->a];
    Shapes *const shapes = &finder->shapes;
    int32_t *const law = &finder->law_of[record->a];
    RESERVE(shapes->data, packed->length);
    for (int32_t k = 0, argument = in->mode; k < packed->length; k++)
        shapes->data.at[k] = cph_is_input(&packed->steps[k]) ? program->arguments.at[argument++]
                                                             : cph_datum(packed, k, record->b);
    for (int32_t k = 0; *law < 0 && k < packed->length; k++)
        PUSH(shapes->steps, packed->steps[k]);
    if (*law < 0)
        *law = cph_end_element(shapes);
    else
        cph_add_element(&shapes->laws.at[*law], shapes->data.at);
    for (int32_t k = 0; k < packed->outputs; k++)
        PUSH(finder->outputs, slot + k);
    keep_outputs(finder, *law);
}

static void find_laws(Finder *finder) {
    const int32_t first = finder->first;
    const int32_t count = finder->program->code.count - finder->program->timed_count;
    int32_t *const sets = sets_new(count);
    int32_t *const next = NEW(int32_t, count);
    int32_t *const head = cph_filled(count, -1);
    for (int32_t k = 0; k < count; k++) {
        const Instruction *const in = instruction_at(finder, first + k);
        const int32_t operands[] = {in->a, in->b, in->condition};
        for (int32_t m = 0; m < COUNT_OF(operands); m++)
            if (operands[m] >= first)
                sets_join(sets, k, operands[m] - first);
    }
    for (int32_t k = count - 1; k >= 0; k--) {
        next[k] = head[sets_find(sets, k)];
        head[sets_find(sets, k)] = k;
    }
    for (int32_t part = 0; part < count; part++) {
        if (head[part] < 0)
            continue;
        const Instruction *const in = instruction_at(finder, first + head[part]);
        if (in->op == CPH_PACKED && next[head[part]] < 0) {
            if (finder->program->tape->records.at[in->node].condition == 0)
                add_packed(finder, first + head[part]);
            continue;
        }
        for (int32_t k = head[part]; k >= 0; k = next[k])
            describe(finder, first + k, part);
        keep_outputs(finder, cph_end_element(&finder->shapes));
    }
    FREE_ALL(sets, next, head);
}

/* Gives the batch its part of the frame, and lists the slopes of each output there. */
static void place_batch(Finder *finder, int32_t number, Indices *starts, Indices *inputs, Indices *slots) {
    Equations *const equations = finder->equations;
    const SharedLaw *const law = &finder->shapes.laws.at[number];
    const Indices *const outputs = &finder->law_outputs.at[number];
    const LawOutput *const given = finder->kernels->outputs[number];
    Batch batch = finder->kernels->batches[number];
    if (equations->frame_size + (int64_t)batch.room * (batch.outputs + 2) > INT32_MAX)
        cph_escape(ESCAPE_NO_MEMORY);
    batch.first_output = (equations->frame_size + 1) / 2 * 2;
    batch.first_exponent = equations->exponent_count;
    equations->frame_size = batch.first_output + (batch.outputs + batch.has_strain) * batch.room;
    equations->exponent_count += batch.exponents * batch.room;
    for (int32_t k = 0, values = 0; k < batch.outputs; k++) {
        if (given[k].by >= 0)
            continue;
        for (int32_t element = 0; element < law->count; element++) {
            const int32_t slot = batch.first_output + k * batch.room + element;
            finder->moved[outputs->at[element * law->outputs + values]] = slot;
            while (starts->count <= slot)
                PUSH(*starts, inputs->count);
            for (int32_t m = k + 1; m < batch.outputs && given[m].by >= 0; m++) {
                PUSH(*inputs, (int32_t)cph_datum(law, given[m].by, element) - 1);
                PUSH(*slots, slot + (m - k) * batch.room);
            }
        }
        values++;
    }
    PUSH(equations->batches, batch);
    cph_free(outputs->at);
}

static void place_batches(Finder *finder) {
    Equations *const equations = finder->equations;
    Indices starts = {0};
    Indices inputs = {0};
    Indices slots = {0};
    for (int32_t slot = 0; slot <= equations->inputs; slot++) {
        PUSH(starts, inputs.count);
        if (slot > 0) {
            PUSH(inputs, slot - 1);
            PUSH(slots, equations->one);
        }
    }
    finder->kernels = cph_kernels_of(finder->shapes.laws.at, finder->shapes.laws.count, equations->loops);
    for (int32_t k = 0; k < finder->shapes.laws.count; k++)
        place_batch(finder, k, &starts, &inputs, &slots);
    while (starts.count <= equations->frame_size)
        PUSH(starts, inputs.count);
    equations->slopes = (Sparse){equations->frame_size, equations->inputs, starts.at, inputs.at, NULL};
    equations->slope_slot = slots.at;
}

static void take_sums(const Finder *finder) {
    const Program *const program = finder->program;
    const Sparse *const old = &program->sums;
    const int32_t entries = old->start[old->lines] + old->lines;
    const Sparse sums = {old->lines, finder->equations->frame_size, NEW(int32_t, old->lines + 1),
                         NEW(int32_t, entries), NEW(double, entries)};
    for (int32_t row = 0, count = 0; row < old->lines; row++) {
        EACH_ENTRY(p, *old, row) {
            sums.index[count] = old->index[p] < finder->first ? old->index[p] : finder->moved[old->index[p]];
            sums.value[count++] = old->value[p];
        }
        sums.index[count] = finder->equations->one;
        sums.value[count] = program->offsets[row];
        sums.start[row + 1] = count += program->offsets[row] != 0;
    }
    finder->equations->sums = sums;
}

static void mark_read(Equations *equations) {
    equations->is_read = NEW(bool, equations->frame_size);
    for (int32_t p = 0; p < equations->sums.start[equations->sums.lines]; p++)
        equations->is_read[equations->sums.index[p]] = true;
    for (const Batch *batch = equations->batches.at;
         batch && batch < equations->batches.at + equations->batches.count; batch++)
        for (int32_t k = 0; k < batch->input_count * batch->room; k++)
            equations->is_read[batch->inputs[k]] = true;
}

static void share_work(Equations *equations) {
    int64_t total = 0;
    int64_t passing = 0;
    for (int32_t k = 0; k < equations->batches.count; k++) {
        const Batch *const batch = &equations->batches.at[k];
        total += (int64_t)batch->kernels[1].count * batch->count;
        passing += (int64_t)WORK_OF_PASSING * (batch->input_count + batch->outputs) * batch->count;
    }
    const bool pays = total - passing >= WORK_FOR_TWO || total >= WORK_BEYOND_CACHE;
    for (int32_t k = 0; pays && k < equations->batches.count; k++) {
        const Batch *const batch = &equations->batches.at[k];
        const int32_t stride = batch->chunk * (1 + WORK_OF_SHARE / batch->chunk / batch->kernels[1].count);
        for (int32_t first = 0; first < batch->count; first += stride)
            PUSH(equations->shares, (Share){k, first, MIN(first + stride, batch->count), 0});
    }
}

Equations cph_equations(const Tape *tape, const cph_node *roots, int32_t count) {
    Program program = cph_compile(tape, roots, count, true);
    const int32_t first = 1 + program.inputs.count + program.timed_count;
    Equations equations = {.tape = tape,
                           .loops = cph_vector_loops(),
                           .inputs = program.inputs.count,
                           .one = first,
                           .frame_size = first + 1,
                           .is_linear = program.is_linear};
    Finder finder = {.equations = &equations,
                     .program = &program,
                     .first = first,
                     .is_output = NEW(bool, program.frame_size),
                     .step_of = NEW(int32_t, program.frame_size),
                     .seen = cph_filled(program.frame_size, -1),
                     .moved = NEW(int32_t, program.frame_size),
                     .shapes = NO_SHAPES,
                     .law_of = cph_filled(tape->packed.laws.count, -1)};
    for (int32_t p = 0; p < program.sums.start[count]; p++)
        finder.is_output[program.sums.index[p]] = true;
    find_laws(&finder);
    place_batches(&finder);
    take_sums(&finder);
    share_work(&equations);
    mark_read(&equations);
    equations.frame = cph_quads((size_t)equations.frame_size);
    equations.frame[equations.one] = SPREAD(1);
    equations.exponents = cph_quads((size_t)equations.exponent_count);
    equations.seen = cph_quads((size_t)equations.exponent_count);
    equations.knees = cph_quads((size_t)equations.exponent_count);
    for (int32_t k = 0; k < program.timed_count; k++) {
        const Instruction *const in = &program.code.at[k];
        if (in->op == CPH_CONSTANT)
            equations.frame[in->result] = SPREAD(in->k);
        else
            PUSH(equations.timed, *in);
    }
    FREE_ALL(finder.is_output, finder.step_of, finder.seen, finder.moved, finder.law_of, finder.outputs.at,
             finder.law_outputs.at);
    cph_program_free(&program);
    cph_shapes_free(&finder.shapes);
    return equations;
}
