#!/bin/sh
# run.sh SUITE...   Runs each suite in a folder of its own, two at a time, and counts the results.
set -u
ROOT=$(pwd)
BUILD=$(cd "${BUILD:-build}" && pwd)
export ROOT BUILD
unset MAKEFLAGS MAKELEVEL MFLAGS CFLAGS LDFLAGS PREFIX DESTDIR
work=$BUILD/test-work
rm -rf "$work"
mkdir -p "$work"

# Each worker takes the next suite whose folder it can create.
worker() {
    for suite in "$@"; do
        folder=$work/$(basename "$suite" .sh)
        mkdir "$folder" 2> /dev/null || continue
        (cd "$folder" && . "$ROOT/tests/lib.sh" && . "$ROOT/$suite" && echo finished) > "$folder.log" 2>&1 < /dev/null
        grep -q '^finished$' "$folder.log" || echo "FAIL the suite stopped early" >> "$folder.log"
        printf '%s: %s ok\n%s' "$suite" "$(grep -c '^ok ' "$folder.log")" "$(grep -v -e '^ok ' -e '^finished$' "$folder.log" | sed 's/^/  /')" | grep .
    done
}

worker "$@" &
worker "$@"
wait
count() { cat "$work"/*.log | grep -c "^$1 "; }
echo "$(count ok) passed, $(count FAIL) failed, $(count skip) skipped"
[ "$(count FAIL)" -eq 0 ] && [ "$(count ok)" -gt 0 ]
