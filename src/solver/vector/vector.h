/* The solver's inner loops. They are compiled once for each kind of vector instruction, and the widest that
 * the processor has is picked at run time.
 *
 * Each quantity has four lanes: the three stages of a step, and the point at which its error is checked. */
#ifndef SOLVER_VECTOR_VECTOR_H
#define SOLVER_VECTOR_VECTOR_H

#include "base/functions.h"
#include "sparse/sparse.h"

#include <math.h>

enum { LANES = 4 };

typedef double Quad __attribute__((vector_size(LANES * sizeof(double)), aligned(LANES * sizeof(double))));

/* How the lanes of one quantity act on those of another. The last lane acts on no other. */
typedef struct {
    Quad column[LANES];
} LaneMatrix;

/* With four copies in braces, gcc would go through memory where a vector has only two lanes. */
#define SPREAD(value) (*(Quad[]){(double)(value) - (Quad){0}})

/* As fmax and fmin, which pass over a NaN, but with no call. */
static inline double larger(double a, double b) {
    return a > b || isnan(b) ? a : b;
}

static inline double smaller(double a, double b) {
    return a < b || isnan(b) ? a : b;
}

static inline double cph_largest_lane(const Quad *quad) {
    return larger(larger(fabs((*quad)[0]), fabs((*quad)[1])), larger(fabs((*quad)[2]), fabs((*quad)[3])));
}

Quad *cph_quads(size_t count); /* Zeroed, aligned, and with LANES to spare. They live as long as the pool. */

/* out[to] += factor * slopes[slope] * in[from] */
typedef struct {
    int32_t to, from, slope;
    double factor;
} Product;

typedef VECTOR(Product) Products;

typedef struct {
    int32_t length, count;
} SumGroup;

/* A kernel as machine code, for one vector. Each array starts at the vector's first element. */
typedef void NativeKernel(Quad *work, const Quad *frame, const int32_t *inputs, const double *constants,
                          Quad *outputs, void *context);

/* Each sum has its own place, and then the place and the factor of each term. The products are added to them.
 */
typedef struct {
    VECTOR(SumGroup) groups;
    int32_t *places;
    double *factors;
    Products products;
    NativeKernel *native; /* Null unless they are unrolled; it then takes these constants. */
    const double *constants;
} Sums;

/* Takes over the terms, in which slope `one` is 1. A sum with no term is left as it is, or with `sets_all`
 * made 0. */
Sums cph_sums(Products *terms, int32_t one, int32_t count, bool sets_all);

#define AS_KERNEL_OP(NAME, name) KERNEL_##NAME,

/* A kernel works on rows, each of which holds one value of some elements that share a law. */
typedef enum {
    KERNEL_CONSTANT,            /* Column a of the batch's constants. */
    KERNEL_INPUT,               /* Input a, from the frame. */
    EACH_FUNCTION(AS_KERNEL_OP) /* KERNEL_SIN and its kin. */
    KERNEL_EXCESS,              /* How far exponent a is past where it may be linearised. b numbers it. */
    KERNEL_ADD,
    KERNEL_SUBTRACT,
    KERNEL_MULTIPLY,
    KERNEL_DIVIDE,
    KERNEL_POW,
    KERNEL_MODE,          /* b, unless that is 0; then a. */
    KERNEL_PRODUCT_PLUS,  /* a b + c */
    KERNEL_PRODUCT_MINUS, /* a b - c */
    KERNEL_MINUS_PRODUCT, /* c - a b */
    KERNEL_SELECT,        /* a > 0 ? b : c */
    KERNEL_STORE,         /* Row a becomes output b, in the frame. */
    KERNEL_SKIP           /* Passes over c steps, unless a > 0 is b somewhere. */
} KernelOp;

typedef struct {
    KernelOp op;
    int32_t to, a, b, c; /* A row is given as its first Quad's place in the work space. */
} KernelStep;

typedef VECTOR(KernelStep) Kernel;

static inline int32_t cph_arity(KernelOp op) {
    return op >= KERNEL_STORE ? 1 : (op >= KERNEL_SIN) + (op >= KERNEL_ADD) + (op >= KERNEL_PRODUCT_PLUS);
}

/* It takes more than an instruction or two. */
static inline bool cph_is_function(KernelOp op) {
    return (op >= KERNEL_SIN && op <= KERNEL_EXCESS && op != KERNEL_SQRT) || op == KERNEL_POW;
}

/* What it calls for a function. The true type has vectors in it. */
typedef void NativeFunction(void);

/* A kernel takes a chunk of elements at a time. The interpreter is unrolled for each size that this gives. */
enum { WIDEST_CHUNK = 16 };

static inline int32_t cph_chunk_for(int32_t elements) {
    return elements <= 2 ? 2 : MIN((elements + 3) / 4 * 4, WIDEST_CHUNK);
}

/* An input of an element: where its law was last evaluated, and where its values have been moved since. */
typedef struct {
    Quad evaluated, followed;
} Anchor;

/* Elements that share a law. Each array by element has room for a whole number of chunks. */
typedef struct {
    Kernel kernels[2];       /* For the values alone, and with their slopes. */
    NativeKernel *native[2]; /* Null where they are interpreted. */
    int32_t count, chunk, room, rows, input_count;
    int32_t *inputs;   /* By input and then by element: a slot of the frame. */
    double *constants; /* Likewise. */
    int32_t first_output, outputs, first_exponent, exponents;
    Quad *work[2];         /* For each worker. */
    int32_t *slope_inputs; /* By output: the input that it is a slope by, or -1 for a value. */
    Anchor *anchors;       /* By element and then by input. Null unless idle elements are passed over. */
    bool is_quotient, is_straight, has_regions;
    /* A row after the outputs has the sum of the squares of the excesses that reach them. So an exponent on a
     * side that is not taken makes no news. */
    bool has_strain;
} Batch;

/* What a kernel does with the exponents of junctions, where Newton's method would overshoot. */
typedef enum {
    EXPONENTS_WATCHED,  /* They are taken as they are, and not remembered. */
    EXPONENTS_NOTED,    /* They are taken as they are, and remembered. */
    EXPONENTS_LIMITED,  /* Each rises only so far from the last. */
    EXPONENTS_CORRECTED /* They come from a Newton update, so a fall is deepened too. */
} Limiting;

enum { WAS_LIMITED = 1, HAS_MOVED = 2 }; /* What a kernel may say of them. */

typedef struct {
    Quad *frame;
    Quad *exponents, *knees; /* Where each was last linearised; and how high it may go at once. */
    Quad *seen;              /* Where each is. */
    const double *slack; /* By slot: how far it may move and leave an element idle. Null if none may be. */
    Limiting limiting;
    uint32_t
        counted; /* A bit for each lane whose exponents are news, and the same again for a second element. */
    bool with_slopes;
} KernelCall;

/* A signal that passes through 0 keeps this share of its peak as its size. */
static const double peak_share = 0.1;
/* Times its peak. A trial value may be wild, and must not buy itself a wide tolerance. */
static const double most_trusted = 10;

/* How the errors of the unknowns are measured. Each array is by unknown. */
typedef struct {
    int32_t count;
    double relative, *absolute;
    double *peak, *span; /* Its largest size so far; and that, or a companion's. */
    double *noise;
    double *per_unit;              /* For volts or amperes; 0 if nothing depends on it. */
    double *is_state;              /* 1 or 0, and for the rates too. */
    double *weight, *state_weight; /* One over its tolerance, or 0. */
} Gauges;

/* A value that is no state starts from its stages, by the weights `back`, unless the start that it has fits
 * the checkpoint as well, within `slack` of its size. */
typedef struct {
    double back[LANES - 1], cubic[LANES - 1], slack;
    const double *is_state;
} StartChoice;

typedef struct BlockFactors BlockFactors; /* plan.h */

/* Entry e is diag(g + varying[3e]) + W diag(m + varying[3e + 1]) + diag(varying[3e + 2]) W. */
typedef struct {
    const double *g, *m;
    const Quad *varying; /* May be null. */
    const LaneMatrix *w;
} BlockMatrix;

typedef enum { FACTORS_SOUND, FACTORS_CANCELLED, FACTORS_SINGULAR } Soundness;

#define EACH_VECTOR_LOOP(DO, kind)                                                                           \
    DO(kind, int32_t, run_kernel,                                                                            \
       (const Batch *batch, const KernelCall *call, int32_t first, int32_t end, int32_t worker))             \
    DO(kind, NativeFunction *, native_function, (KernelOp op))                                               \
    DO(kind, void, sum, (const Sums *sums, const Quad *slopes, const Quad *in, Quad *out))                   \
    /* out[k] = W (in[k] - base[k]), for each listed k. */                                                   \
    DO(kind, void, mix_lanes,                                                                                \
       (const Indices *listed, const LaneMatrix *w, const Quad *in, const double *base, Quad *out))          \
    /* The same for all the charges, once the amounts are taken from them. */                                \
    DO(kind, void, move_charges,                                                                             \
       (const Quad *amounts, int32_t count, const LaneMatrix *w, const double *base, Quad *charges,          \
        Quad *rates))                                                                                        \
    /* Each lane of out[k] is the weighted sum of the stages of in[k], and of starts[k]. */                  \
    DO(kind, void, blend_lanes,                                                                              \
       (const Quad *in, const double *starts, int32_t count, const Quad *weights, Quad *out))                \
    /* For each listed k, in[k] has three stages and then a start. out[k] is the start, plus the weights     \
     * times the stages' departures from it. */                                                              \
    DO(kind, void, extrapolate, (const Indices *listed, const Quad *weights, const Quad *in, Quad *out))     \
    /* Puts the stages and the starts in that form, and copies the last stage to `ends`, which may be        \
     * `starts`. */                                                                                          \
    DO(kind, void, keep_stages,                                                                              \
       (const Quad *in, const double *starts, int32_t count, Quad *out, double *ends))                       \
    /* Sets the weights, for a step from `now` to the values less the updates. */                            \
    DO(kind, void, weigh,                                                                                    \
       (const Gauges *gauges, const double *now, const Quad *values, const Quad *updates))                   \
    /* Subtracts the updates. Gives the largest of each lane over its tolerance, and in volts or amperes. */ \
    DO(kind, void, take_update, (const Gauges *gauges, const Quad *updates, Quad *values, Quad largest[2]))  \
    /* The first of those, for the last stage of the states. Each is infinite if any value is not finite. */ \
    DO(kind, double, measure_states, (const Gauges *gauges, const Quad *values))                             \
    DO(kind, void, choose_starts,                                                                            \
       (const StartChoice *choice, const Quad *values, int32_t count, double *starts))                       \
    DO(kind, Soundness, factor_blocks, (const BlockFactors *factors, const BlockMatrix *matrix))             \
    DO(kind, void, solve_blocks, (const BlockFactors *factors, Quad *vector))                                \
    /* `imaginary` is null for a real matrix. */                                                             \
    DO(kind, Soundness, factor_panels,                                                                       \
       (const Supernodes *shape, const double *real, const double *imaginary, Panels *panels))               \
    DO(kind, void, solve_panels,                                                                             \
       (const Supernodes *shape, const Panels *panels, double *real, double *imaginary))

#define LOOP_MEMBER(kind, type, name, parameters) type(*name) parameters;
#define LOOP_PROTOTYPE(kind, type, name, parameters) type cph_##name##_##kind parameters;

typedef struct {
    int32_t native_chunk; /* The elements in one vector; 0 if there is no machine code for this kind. */
    EACH_VECTOR_LOOP(LOOP_MEMBER, )
} VectorLoops;

EACH_VECTOR_LOOP(LOOP_PROTOTYPE, portable)
EACH_VECTOR_LOOP(LOOP_PROTOTYPE, avx2)
EACH_VECTOR_LOOP(LOOP_PROTOTYPE, avx512)

/* The widest that the processor has, and that CPH_VECTORS allows. */
const VectorLoops *cph_vector_loops(void);
void cph_stay_portable(bool stays); /* Then each processor and each C compiler gives the same bits. */

/* interpreter.c */
void cph_interpret(const Batch *batch, const KernelCall *call, int32_t first, int32_t end, Quad *work);

/* native.c */
bool cph_can_run_native(void); /* A hardened system may forbid it. */
void cph_make_native(const VectorLoops *loops, Batch *batches, int32_t count);

/* unroll.c. For sums over a frame that will be run often, in turn. It leaves them as they are if machine code
 * would gain nothing, or cannot be had. */
void cph_unroll_sums(const VectorLoops *loops, Sums *const *all, int32_t count, int32_t frame_size);

#endif
