#include "base/source.h"

typedef struct {
    const char *path;
    Span text;
    const char *copy;
    Indices line_starts; /* Found at the first message. */
} Source;

static VECTOR(Source) sources;

void source_reset(void) { memset(&sources, 0, sizeof sources); }

char *source_add(const char *path, Span text) {
    char *const copy = NEW(char, text.length + 1);
    COPY(copy, text.at, text.length);
    PUSH(sources, (Source){.path = path, .text = text, .copy = copy});
    return copy;
}

static Location locate_in(Source *source, int32_t offset) {
    if (!source->line_starts.count) {
        PUSH(source->line_starts, 0);
        for (int32_t k = 0; k < source->text.length; k++)
            if (source->text.at[k] == '\n')
                PUSH(source->line_starts, k + 1);
        PUSH(source->line_starts, source->text.length + 1);
    }
    const int32_t *const starts = source->line_starts.at;
    int32_t low = 0;
    for (int32_t high = source->line_starts.count - 1; high - low > 1;) {
        const int32_t middle = low + (high - low) / 2;
        if (starts[middle] <= offset)
            low = middle;
        else
            high = middle;
    }
    const Span line = {source->text.at + starts[low], starts[low + 1] - starts[low] - 1};
    return (Location){source->path, line, low + 1, offset - starts[low]};
}

bool source_locate(const char *at, Location *location) {
    for (int32_t k = 0; at && k < sources.count; k++) {
        const uintptr_t offset = (uintptr_t)at - (uintptr_t)sources.at[k].copy;
        if (offset <= (uintptr_t)sources.at[k].text.length) {
            *location = locate_in(&sources.at[k], (int32_t)offset);
            return true;
        }
    }
    return false;
}
