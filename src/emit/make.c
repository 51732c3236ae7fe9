/* -MD: a rule for Make that lists the files of a netlist. */
#include "base/diagnostic.h"
#include "emit/emit.h"

/* An equals sign goes through a function, which Make expands only after it has seen that the line is a
 * rule. A few characters cannot be quoted at all. */
static void put_path(Text *out, const char *path, bool is_target) {
    for (const char *at = path; *at; at++) {
        if ((uint8_t)*at < ' ' || *at == ';' || *at == '\\' || (*at == ')' && !at[1]) ||
            (at == path && *at == '~'))
            system_fault(NOWHERE, "Make cannot name the file '%s'; rename it, or leave out -MD", path);
        if (is_one_of(*at, " #:*?[") || (*at == '%' && is_target) || (*at == '|' && !is_target))
            put_char(out, '\\');
        if (*at == '$')
            put_char(out, '$');
        if (*at == '=')
            put(out, "$(firstword =)");
        else
            put_char(out, *at);
    }
}

void emit_dependencies(Text *out, const Strings *targets, const char *source, const Strings *files,
                       bool phony) {
    for (int32_t k = 0; k < targets->count; k++) {
        put(out, k ? " " : "");
        put_path(out, targets->at[k], true);
    }
    put_char(out, ':');
    for (int32_t k = source ? -1 : 0; k < files->count; k++) {
        put(out, k < 0 ? " " : " \\\n ");
        put_path(out, k < 0 ? source : files->at[k], false);
    }
    put_char(out, '\n');
    for (int32_t k = 0; phony && k < files->count; k++) {
        put_path(out, files->at[k], true);
        put(out, ":\n");
    }
}
