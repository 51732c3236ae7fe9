/* An integer below 2^53 times a power of ten up to 22 rounds once, and so correctly (Clinger, 1990).
 * That covers nearly every number in a netlist; the C library does the rest. */
#include "base/decimal.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

bool cph_scale_decimal(uint64_t mantissa, int32_t exponent, double *value) {
    if (mantissa >> 53 || abs(exponent) >= COUNT_OF(powers))
        return false;
    *value = exponent < 0 ? (double)mantissa / powers[-exponent] : (double)mantissa * powers[exponent];
    return true;
}

static double shifted(double value, int32_t places) {
    for (; places > 22; places -= 22)
        value *= powers[22];
    for (; places < -22; places += 22)
        value /= powers[22];
    return places < 0 ? value / powers[-places] : value * powers[places];
}

static int32_t leading_place(double size) {
    int binary = 0;
    (void)frexp(size, &binary);
    const int32_t place = (int32_t)(binary * 0.30102999566398120 + 400) - 400;
    return shifted(size, -place) < 1 ? place - 1 : place;
}

static int32_t lay_out(char *out, bool negative, uint64_t mantissa, int32_t exponent) {
    char digits[24];
    int32_t count = 0;
    for (; mantissa; mantissa /= 10)
        digits[count++] = (char)('0' + mantissa % 10);
    const int32_t leading = exponent + count - 1;
    const bool scientific = leading < -4 || leading > 8;
    const int32_t point = scientific ? 0 : leading;
    char *at = out;
    if (negative)
        *at++ = '-';
    for (int32_t place = MAX(point, 0); place >= 0 || point - place < count; place--) {
        const int32_t k = point - place;
        if (place == -1)
            *at++ = '.';
        *at++ = (char)(k >= 0 && k < count ? digits[count - 1 - k] : '0');
    }
    if (scientific) {
        const int32_t size = abs(leading);
        *at++ = 'e';
        *at++ = leading < 0 ? '-' : '+';
        if (size >= 100)
            *at++ = (char)('0' + size / 100);
        *at++ = (char)('0' + size / 10 % 10);
        *at++ = (char)('0' + size % 10);
    }
    *at = '\0';
    return (int32_t)(at - out);
}

int32_t cph_decimal(char out[DECIMAL_SIZE], double value, int32_t digits) {
    const double size = fabs(value);
    if (size == 0) {
        memcpy(out, "0", 2);
        return 1;
    }
    if (isfinite(size)) {
        int32_t exponent = leading_place(size) - (digits ? digits : 15) + 1;
        uint64_t mantissa = (uint64_t)(shifted(size, -exponent) + 0.5);
        for (; mantissa && mantissa % 10000 == 0; mantissa /= 10000)
            exponent += 4;
        for (; mantissa && mantissa % 10 == 0; mantissa /= 10)
            exponent++;
        double back = 0;
        if (digits || (cph_scale_decimal(mantissa, exponent, &back) && back == size))
            return lay_out(out, value < 0, mantissa, exponent);
    }
    for (int32_t precision = 15;; precision++) {
        const int32_t length = snprintf(out, DECIMAL_SIZE, "%.*g", (int)precision, value);
        if (precision == 17 || strtod(out, NULL) == value)
            return length;
    }
}
