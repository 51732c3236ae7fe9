/* Turns sparse sums into straight machine code. Their places are then part of the instructions, and a factor
 * of 1 or -1 costs nothing. */
#include "solver/vector/vector.h"
#include "solver/vector/x86.h"

/* The code of more terms would outgrow the cache, where the loops are faster. */
enum { MOST_TERMS = 16 * 1024 };

/* The registers of the sum and of a term. The slopes are the kernel's work space, and the input its frame. */
enum { SUM = SCRATCH_REGISTERS, TERM };

typedef struct {
    Assembler out;
    Numbers factors;
} Writer;

static Operand quad_at(int32_t base, int32_t place) {
    return in_memory(base, place * (int32_t)sizeof(Quad));
}

static void add_term(Writer *writer, double factor, Operand value, bool is_first) {
    Assembler *const out = &writer->out;
    if (factor == 1 && is_first) {
        cph_x86_operate(out, X86_LOAD, SUM, 0, value);
    } else if (fabs(factor) == 1 && !is_first) {
        cph_x86_operate(out, factor > 0 ? X86_ADD : X86_SUBTRACT, SUM, SUM, value);
    } else {
        if (!writer->factors.count || writer->factors.at[writer->factors.count - 1] != factor) {
            cph_x86_spread(out, 0, writer->factors.count * (int32_t)sizeof(double));
            PUSH(writer->factors, factor);
        }
        cph_x86_operate(out, is_first ? X86_MULTIPLY : X86_PRODUCT_PLUS, SUM, 0, value);
    }
}

static void write_sums(Writer *writer, const Sums *sums) {
    for (int32_t group = 0, own = 0; group < sums->groups.count; group++) {
        const int32_t length = sums->groups.at[group].length;
        if (!length)
            cph_x86_operate(&writer->out, X86_XOR, SUM, SUM, in_register(SUM));
        for (int32_t k = 0; k < sums->groups.at[group].count; k++, own += length + 1) {
            for (int32_t term = own + 1; term <= own + length; term++)
                add_term(writer, sums->factors[term], quad_at(FRAME, sums->places[term]), term == own + 1);
            cph_x86_operate(&writer->out, X86_STORE, SUM, 0, quad_at(OUTPUTS, sums->places[own]));
        }
    }
}

static void write_products(Writer *writer, const Products *products) {
    Assembler *const out = &writer->out;
    for (int32_t k = 0; k < products->count; k++) {
        const Product *const product = &products->at[k];
        if (!k || product[-1].to != product->to)
            cph_x86_operate(out, X86_LOAD, SUM, 0, quad_at(OUTPUTS, product->to));
        cph_x86_operate(out, X86_LOAD, TERM, 0, quad_at(WORK, product->slope));
        cph_x86_operate(out, X86_MULTIPLY, TERM, TERM, quad_at(FRAME, product->from));
        add_term(writer, product->factor, in_register(TERM), false);
        if (k + 1 == products->count || product[1].to != product->to)
            cph_x86_operate(out, X86_STORE, SUM, 0, quad_at(OUTPUTS, product->to));
    }
}

static void unroll(Sums *sums) {
    Writer writer = {0};
    cph_x86_enter(&writer.out);
    write_sums(&writer, sums);
    write_products(&writer, &sums->products);
    cph_x86_leave(&writer.out);
    const void *const code = cph_executable(writer.out.bytes.at, (size_t)writer.out.bytes.count);
    memcpy((void *)&sums->native, (const void *)&code, sizeof code);
    sums->constants = writer.factors.at;
    cph_free(writer.out.bytes.at);
}

void cph_unroll_sums(const VectorLoops *loops, Sums *const *all, int32_t count, int32_t frame_size) {
    int64_t terms = 0;
    for (int32_t k = 0; k < count; k++) {
        terms += all[k]->products.count;
        for (int32_t group = 0; group < all[k]->groups.count; group++)
            terms += (int64_t)all[k]->groups.at[group].count * all[k]->groups.at[group].length;
    }
    if (MAX(terms, frame_size) > MOST_TERMS || !loops->native_chunk || !cph_can_run_native())
        return;
    for (int32_t k = 0; k < count; k++)
        if (!all[k]->native)
            unroll(all[k]);
}
