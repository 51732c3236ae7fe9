#!/bin/sh
# run.sh FOLDER FLAG...   Runs the fuzzer that is in FOLDER, seeded with the project's own decks.
set -eu
ROOT=$(pwd)
cd "$1"
shift
. "$ROOT/tests/lib.sh"
mkdir -p seeds corpus
cp "$ROOT"/examples/*.cir seeds
for catalogue in "$ROOT"/tests/*/*.decks; do
    (cd seeds && split_decks "$catalogue" > /dev/null)
done
grep -o -h -E '\.[a-z]{2,}\b' "$ROOT"/src/netlist/*.c | sort -u | sed 's/.*/"&"/' > words
./fuzzer -dict=words -max_len=2000 -timeout=60 -rss_limit_mb=4096 -print_final_stats=1 "$@" corpus seeds
