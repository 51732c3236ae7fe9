/* Picks the kind of vector instruction. */
#include "solver/vector/vector.h"

#include <stdlib.h>

#define LOOP_NAME(kind, type, name, parameters) cph_##name##_##kind,

static _Thread_local bool stays_portable;

void cph_stay_portable(bool stays) {
    stays_portable = stays;
}

const VectorLoops *cph_vector_loops(void) {
    static const VectorLoops portable = {0, EACH_VECTOR_LOOP(LOOP_NAME, portable)};
/* Wide vectors bring machine code for kernels, which is for 64-bit pointers. */
#if defined(HAS_WIDE_VECTORS) && defined(__x86_64__) && defined(__LP64__)
    static const VectorLoops avx2 = {1, EACH_VECTOR_LOOP(LOOP_NAME, avx2)};
    static const VectorLoops avx512 = {2, EACH_VECTOR_LOOP(LOOP_NAME, avx512)};
    const char *const asked = getenv("CPH_VECTORS");
    if (stays_portable || (asked && !strcmp(asked, "portable")) || !__builtin_cpu_supports("avx2") ||
        !__builtin_cpu_supports("fma"))
        return &portable;
    const bool has_widest = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                            __builtin_cpu_supports("avx512vl");
    return has_widest && !(asked && !strcmp(asked, "avx2")) ? &avx512 : &avx2;
#else
    return &portable;
#endif
}

Quad *cph_quads(size_t count) {
    enum { CACHE_LINE = 64 };
    char *const memory = cph_allocate(count + LANES + CACHE_LINE / sizeof(Quad), sizeof(Quad));
    return (Quad *)(void *)(memory + (CACHE_LINE - (uintptr_t)memory % CACHE_LINE) % CACHE_LINE);
}
