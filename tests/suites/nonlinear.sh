# The decks of tests/decks/nonlinear.decks, each held to its own expectations.
. "$ROOT/tests/expect.lib"
run_catalogue nonlinear
run_catalogue nonlinear '--form=full --style=tables'
