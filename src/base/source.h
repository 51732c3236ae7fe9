/* The texts that messages can point into. */
#ifndef BASE_SOURCE_H
#define BASE_SOURCE_H

#include "base/span.h"

typedef struct {
    const char *path;
    Span line_text;
    int32_t line, offset; /* offset counts bytes into line_text. */
} Location;

void source_reset(void);
/* Registers a text and returns a working copy, which the caller may blank out in places.
 * Pointers into the copy are places; messages show the original. */
char *source_add(const char *path, Span text);
bool source_locate(const char *at, Location *location);

#endif
