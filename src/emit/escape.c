/* A netlist's text, as text in another language. */
#include "emit/emit.h"

static bool is_control(char c) { return (uint8_t)c < ' ' || c == 0x7F; }

void put_json_string(Text *out, Span text) {
    put_char(out, '"');
    for (int32_t k = 0; k < text.length; k++) {
        const char c = text.at[k];
        if (c == '"' || c == '\\')
            put_char(out, '\\');
        if (is_control(c))
            putf(out, "\\u%04x", (unsigned)c);
        else
            put_char(out, c);
    }
    put_char(out, '"');
}

/* The escaped question mark forms no trigraph. */
void put_cpp_string(Text *out, Span text, const char *indent) {
    enum { LINE = 96 };
    put_char(out, '"');
    for (int32_t k = 0, line_start = out->count; k < text.length; k++) {
        const char c = text.at[k];
        if (out->count - line_start >= LINE) {
            put(out, "\"\n");
            put(out, indent);
            put_char(out, '"');
            line_start = out->count;
        }
        if (c == '"' || c == '\\' || c == '?' || c == '\n')
            put_char(out, '\\');
        if (c != '\n' && (is_control(c) || !is_ascii(c)))
            putf(out, "\\%03o", (unsigned)(uint8_t)c);
        else
            put_char(out, (char)(c == '\n' ? 'n' : c));
    }
    put_char(out, '"');
}

/* For a comment that starts with two slashes, which a backslash or its trigraph would continue. */
void put_comment_text(Text *out, Span text) {
    for (int32_t k = 0; k < text.length; k++) {
        const char c = text.at[k];
        if (k > 0 && ((c == '?' && text.at[k - 1] == '?') || (is_one_of(c, "/\\") && text.at[k - 1] == '*')))
            put_char(out, ' ');
        put_char(out, (char)(is_control(c) ? ' ' : c == '\\' ? '/' : c));
    }
}

void put_plain_text(Text *out, Span text) {
    for (int32_t k = 0; k < text.length; k++)
        put_char(out, (char)(is_control(text.at[k]) ? ' ' : text.at[k]));
}
