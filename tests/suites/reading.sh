# The decks of tests/decks/reading.decks, each held to its own expectations.
. "$ROOT/tests/expect.lib"
run_catalogue reading
