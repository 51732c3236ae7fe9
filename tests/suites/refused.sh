# The decks of tests/decks/refused.decks, each held to its own expectations.
. "$ROOT/tests/expect.lib"
run_catalogue refused
