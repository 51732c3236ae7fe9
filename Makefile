# make            build/cphc and build/libcph.a
CFLAGS ?= -O2
BUILD ?= build
WARNINGS = -Wall -Wextra
ALL_CFLAGS = -std=c11 -D_POSIX_C_SOURCE=200809L -ffp-contract=off -Isrc -Iinclude -I$(BUILD) $(WARNINGS) $(CPPFLAGS) $(CFLAGS)
SOURCES := $(sort $(wildcard src/*/*.c))
LIBRARY_SOURCES := $(filter src/solver/% src/sparse/%,$(SOURCES)) src/base/pool.c src/base/nearest.c src/base/decimal.c src/base/names.c
TEMPLATES := $(patsubst src/emit/%.in,$(BUILD)/%.inc,$(wildcard src/emit/templates/*.in))
objects = $(patsubst %.c,$(BUILD)/%.o,$1)
all: $(BUILD)/cphc $(BUILD)/libcph.a
$(BUILD)/cphc: $(call objects,$(filter-out $(LIBRARY_SOURCES),$(SOURCES))) $(BUILD)/libcph.a
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lm -o $@
$(BUILD)/libcph.a: $(call objects,$(LIBRARY_SOURCES))
	rm -f $@
	$(AR) rcs $@ $^
$(BUILD)/%.o: %.c | $(TEMPLATES)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -MMD -MP -c $< -o $@
$(BUILD)/templates/%.inc: src/emit/templates/%.in
	@mkdir -p $(@D)
	sed 's/[\\"]/\\&/g; s/.*/"&",/' $< > $@
.SECONDARY: $(TEMPLATES)
-include $(SOURCES:%.c=$(BUILD)/%.d)
