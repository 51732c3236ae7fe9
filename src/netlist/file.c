#include "base/limits.h"
#include "netlist/reader.h"

#include <errno.h>

bool read_file(const char *path, Span *bytes) {
    FILE *const file = path ? fopen(path, "rb") : stdin;
    if (!file)
        return false;
    Text text = {0};
    for (size_t got = 1; got > 0 && text.count <= LIMIT_FILE_BYTES; text.count += (int32_t)got) {
        RESERVE(text, 4096);
        got = fread(text.at + text.count, 1, (size_t)MIN(text.capacity - text.count, 1 << 24), file);
    }
    const int cause = ferror(file) ? errno : 0;
    if (path)
        fclose(file);
    if (text.count > LIMIT_FILE_BYTES)
        fatal_at(NOWHERE, "%s passes the limit of %d bytes for a netlist", path ? path : "the input",
                 LIMIT_FILE_BYTES);
    *bytes = text_span(&text);
    errno = cause;
    return !cause;
}
