# The targets that test, measure and check the project. The Makefile includes this.

TEST_PROGRAMS := $(addprefix $(BUILD)/tests/,random_circuits random_modules units blocks no_memory generate)
JOBS ?= $(shell nproc 2> /dev/null || getconf _NPROCESSORS_ONLN 2> /dev/null || echo 1)
RUN_TESTS = JOBS='$(JOBS)' BUILD='$(BUILD)' CXX='$(CXX)' LINK_FLAGS='$(LDFLAGS)' sh tests/run.sh
LINK_TEST = $(CC) $(CFLAGS) $(LDFLAGS) $^ -lm -pthread -o $@
# An inner Make uses all the cores, unless the outer one has a -j of its own.
IN_PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
# In `make -j all test`, the inner Make must wait, or both would write the same files.
OTHER_BUILDS = $(filter all example install,$(MAKECMDGOALS))
HARNESS := $(BUILD)/tests/programs/harness.o

$(BUILD)/tests/random_circuits: $(call objects,$(addprefix tests/programs/,random_circuits.c nodal.c)) $(HARNESS) $(COMPILER)
	$(LINK_TEST)

$(BUILD)/tests/random_modules: $(BUILD)/tests/programs/random_modules.o
	$(LINK_TEST)

$(BUILD)/tests/units $(BUILD)/tests/blocks: $(BUILD)/tests/%: $(BUILD)/tests/programs/%.o $(HARNESS) $(COMPILER)
	$(LINK_TEST)

# Its own pool comes before the library's, and gets memory from functions that can be made to fail.
$(BUILD)/tests/no_memory: $(BUILD)/tests/programs/no_memory.o $(BUILD)/tests/failing_pool.o $(HARNESS) $(COMPILER)
	$(LINK_TEST)

$(BUILD)/tests/failing_pool.o: src/base/pool.c src/base/pool.h
	@mkdir -p $(@D)
	$(COMPILE) -Dcalloc=failing_calloc -Drealloc=failing_realloc -c $< -o $@

$(BUILD)/tests/generate: $(BUILD)/tests/bench/generate.o
	$(LINK_TEST)

test-programs: all $(TEST_PROGRAMS)
	@:

test: $(OTHER_BUILDS)
	@$(MAKE) $(IN_PARALLEL) test-programs
	@$(RUN_TESTS) $(or $(SUITES),tests/suites/*.sh)

test-peers: $(OTHER_BUILDS)
	@$(MAKE) $(IN_PARALLEL) all
	@$(RUN_TESTS) $(or $(SUITES),tests/peers/*.sh)

SANITIZERS = -fsanitize=address,undefined -fno-sanitize-recover=all

sanitize:
	$(MAKE) test BUILD=$(BUILD)/sanitize CFLAGS='-O1 -g $(SANITIZERS)' LDFLAGS='$(SANITIZERS)'

coverage:
	rm -rf $(BUILD)/coverage
	$(MAKE) test BUILD=$(BUILD)/coverage CFLAGS='-O0 --coverage' LDFLAGS=--coverage
	@gcov -n $(BUILD)/coverage/src/*/*.o $(BUILD)/coverage/src/*/*/*.o 2> /dev/null | awk -f tests/coverage.awk

FUZZ_SECONDS ?= 60

$(BUILD)/fuzzer: $(BUILD)/tests/fuzz/fuzz.o $(HARNESS) $(COMPILER)
	$(LINK_TEST)

fuzz:
	$(MAKE) $(IN_PARALLEL) $(BUILD)/fuzz/fuzzer BUILD=$(BUILD)/fuzz CC=clang CFLAGS='-O1 -g $(SANITIZERS) -fsanitize=fuzzer-no-link' LDFLAGS=-fsanitize=fuzzer
	sh tests/fuzz/run.sh $(BUILD)/fuzz $(or $(FUZZ_FLAGS),-max_total_time=$(FUZZ_SECONDS))

bench: all $(BUILD)/tests/generate $(BUILD)/tests/measure
	@BUILD='$(BUILD)' CXX='$(CXX)' POWER_GRID='$(POWER_GRID)' sh tests/bench/run.sh $(PARTS)

$(BUILD)/tests/measure: $(BUILD)/tests/bench/measure.o
	$(LINK_TEST)

C_FILES = $(SOURCES) $(wildcard tests/*/*.c)
CXX_FILES = $(wildcard tests/*/*.cpp examples/*.cpp examples/*/*.cpp)
ALL_FILES = $(C_FILES) $(CXX_FILES) $(wildcard src/*/*.h src/*/*/*.h include/* tests/*/*.h tests/*/*.hpp)

format:
	clang-format -i $(ALL_FILES)

lint: all
	clang-format --dry-run -Werror $(ALL_FILES)
	JOBS='$(JOBS)' BUILD='$(BUILD)' LANGUAGE='$(LANGUAGE)' sh tests/lint.sh '$(C_FILES)' '$(CXX_FILES)'

.PHONY: test test-programs test-peers sanitize coverage fuzz bench format lint
