# The test programs in C, and the emitted code of the random circuits that one of them writes.
"$BUILD/tests/units" || exit
"$BUILD/tests/no_memory" || exit
"$BUILD/tests/random_circuits" || exit
. "$ROOT/tests/programs/emit_random.sh"
emit_random random*.cir && link "$ROOT/tests/programs/random_emitted.cpp" emitted -I"$ROOT/tests/daets" && ./emitted
