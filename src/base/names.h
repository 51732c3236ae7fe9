/* A table that numbers its keys from 0, in order of arrival. The keys are not copied. */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/nearest.h"

typedef struct {
    VECTOR(Span) keys;
    struct NameSlot *slots;
    uint32_t mask;
    bool exact; /* The keys are bytes; otherwise they are names, and case is ignored. */
} Names;

int32_t cph_names_find(const Names *names, Span key); /* -1 if absent. */
/* The key's number. It is new if it equals the count before the call. */
int32_t cph_names_add(Names *names, Span key);
/* As names_add, for a key in passing memory, which is copied if it is new. */
int32_t cph_names_add_copy(Names *names, const void *key, size_t size);
void cph_names_reserve(Names *names, int32_t count);
void cph_names_consider(const Names *names, Nearest *nearest);
void cph_names_free(Names *names);

#endif
