/* Doubles to decimal text and back, exactly. */
#ifndef BASE_DECIMAL_H
#define BASE_DECIMAL_H

#include "base/pool.h"

enum { DECIMAL_SIZE = 32 };

/* Writes a finite value rounded to `digits` (at most 15), or with 0 for text that reads back exactly.
 * Returns the length. */
int32_t cph_decimal(char out[DECIMAL_SIZE], double value, int32_t digits);

/* mantissa * 10^exponent, correctly rounded. False where that takes more than one operation. */
bool cph_scale_decimal(uint64_t mantissa, int32_t exponent, double *value);

#endif
