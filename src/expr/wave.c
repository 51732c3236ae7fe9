/* The table of waves. Equal waves are one entry. */
#include "base/names.h"
#include "expr/expr.h"

/* A key is the kind, whether it jumps, and then the data. */
enum { HEADER = 2 };

static Names waves;

void wave_reset(void) { waves = (Names){.exact = true}; }

int32_t wave_count(void) { return waves.keys.count; }

static const Expr *key_of(int32_t index) { return (const Expr *)(const void *)waves.keys.at[index].at; }

Wave wave_at(int32_t index) {
    const int32_t length = waves.keys.at[index].length / (int32_t)sizeof(Expr);
    return (Wave){(WaveKind)key_of(index)[0], length - HEADER, key_of(index) + HEADER};
}

bool wave_jumps(int32_t index) { return key_of(index)[1]; }

Expr expr_wave(WaveKind kind, const Expr *data, int32_t count, bool jumps) {
    Expr *const key = NEW(Expr, HEADER + count);
    key[0] = (Expr)kind;
    key[1] = jumps;
    COPY(key + HEADER, data, count);
    const int32_t index = cph_names_add_copy(&waves, key, (size_t)(HEADER + count) * sizeof *key);
    cph_free(key);
    return apply(OP_WAVE, number(index));
}
