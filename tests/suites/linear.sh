# The decks of tests/decks/linear.decks, each held to its own expectations.
. "$ROOT/tests/expect.lib"
run_catalogue linear
run_catalogue linear '--form=index1 --style=tables'
