/* The table of waves. Equal waves are one entry. */
#include "base/names.h"
#include "expr/expr.h"

#include <math.h>

/* A key is the kind, whether it jumps, and then the data. */
enum { HEADER = 2 };

static Names waves;

void wave_reset(void) {
    waves = (Names){.exact = true};
}

int32_t wave_count(void) {
    return waves.keys.count;
}

static const Expr *key_of(int32_t index) {
    return (const Expr *)(const void *)waves.keys.at[index].at;
}

Wave wave_at(int32_t index) {
    const int32_t length = waves.keys.at[index].length / (int32_t)sizeof(Expr);
    return (Wave){(WaveKind)key_of(index)[0], length - HEADER, key_of(index) + HEADER};
}

bool wave_jumps(int32_t index) {
    return key_of(index)[1];
}

Expr expr_wave(WaveKind kind, const Expr *data, int32_t count, bool jumps) {
    Expr *const key = NEW(Expr, HEADER + count);
    key[0] = (Expr)kind;
    key[1] = jumps;
    COPY(key + HEADER, data, count);
    const int32_t index = cph_names_add_copy(&waves, key, (size_t)(HEADER + count) * sizeof *key);
    cph_free(key);
    return apply(OP_WAVE, number(index));
}

static double pulse_value(const Expr *data, double time) {
    const double rise = nominal(data[3]);
    const double period = nominal(data[6]);
    const double count = nominal(data[7]);
    double since = time - nominal(data[2]);
    if (since < 0 || (period > 0 && count > 0 && since >= count * period))
        return nominal(data[0]);
    since = period > 0 ? fmod(since, period) : since;
    const double falling = nominal(data[5]) > 0 ? since - rise - nominal(data[5]) : -1;
    const double share = since < rise                 ? since / rise
                         : falling < 0                ? 1
                         : falling < nominal(data[4]) ? 1 - falling / nominal(data[4])
                                                      : 0;
    return nominal(data[0]) + share * (nominal(data[1]) - nominal(data[0]));
}

static double pwl_value(const Expr *data, int32_t count, double time) {
    const double repeat = nominal(data[1]);
    const double last = nominal(data[count - 2]);
    double since = time - nominal(data[0]);
    if (repeat >= 0 && since >= last)
        since = repeat + fmod(since - last, last - repeat);
    int32_t k = 2;
    while (k < count && nominal(data[k]) <= since)
        k += 2;
    if (k == 2 || k == count)
        return nominal(data[k == 2 ? 3 : count - 1]);
    const double share = (since - nominal(data[k - 2])) / (nominal(data[k]) - nominal(data[k - 2]));
    return nominal(data[k - 1]) + share * (nominal(data[k + 1]) - nominal(data[k - 1]));
}

double wave_value(Wave wave, double time) {
    if (wave.kind == WAVE_STAIRS)
        return floor(nominal(wave.data[0]) * time + nominal(wave.data[1]));
    return wave.kind == WAVE_PULSE ? pulse_value(wave.data, time) : pwl_value(wave.data, wave.count, time);
}
