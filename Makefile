# make             build/cphc and build/libcph.a
# make example     the paper's circuit, from netlist to waveforms and a plot
# make test        the tests; they need only a C and a C++ compiler
# make install     with PREFIX and DESTDIR; also uninstall, dist and clean
# docs/development.md describes the rest: test-peers, sanitize, coverage, fuzz, bench, lint and format.

CFLAGS ?= -O2
PREFIX ?= /usr/local
override PREFIX := $(if $(filter ~/%,$(firstword $(PREFIX))),$(HOME)$(patsubst ~%,%,$(PREFIX)),$(PREFIX))
BUILD ?= build
VERSION := $(shell sed -n 's/.*CPHC_VERSION "\(.*\)"/\1/p' src/cli/cli.h)

# Without fused multiply-adds, every compiler folds constants to the same bits.
LANGUAGE = -std=c11 -D_POSIX_C_SOURCE=200809L -ffp-contract=off -Isrc -Iinclude -I$(BUILD)

# The compiler's own macros name the processor, since a flag such as -m32 changes it.
TARGET := $(filter __x86_64__ __LP64__ __i386__,$(shell $(CC) $(CPPFLAGS) $(CFLAGS) -dM -E -x c - < /dev/null))
# The x87 unit keeps extra digits, so it would round differently from every other processor.
TARGET_FLAGS = -D_FILE_OFFSET_BITS=64 $(if $(filter __i386__,$(TARGET)),-msse2 -mfpmath=sse)
COMPILE = $(CC) $(LANGUAGE) $(TARGET_FLAGS) $(LINKAGE) -Wall -Wextra $(CPPFLAGS) $(CFLAGS)

SOURCES := $(sort $(wildcard src/*/*.c src/*/*/*.c))
LIBRARY_SOURCES := $(filter src/solver/% src/sparse/%,$(SOURCES)) $(addprefix src/base/,decimal.c encoding.c names.c nearest.c pages.c pool.c rows.c)
COMPILER_SOURCES := $(filter-out $(LIBRARY_SOURCES) src/cli/main.c,$(SOURCES))
TEMPLATES := $(patsubst src/emit/%.in,$(BUILD)/%.inc,$(wildcard src/emit/templates/*.in))
DEVICE_FILES := $(sort $(wildcard src/devices/*.va* src/devices/*/*.va*))
objects = $(patsubst %.c,$(BUILD)/%.o,$1)

# The solver's inner loops are compiled again for each of these. `make VECTORS=` gives the portable ones alone.
VECTORS ?= $(if $(and $(filter __x86_64__,$(TARGET)),$(filter __LP64__,$(TARGET))),avx2 avx512)
VECTOR_FLAGS_avx2 = -mavx2 -mfma -mno-avx512f
VECTOR_FLAGS_avx512 = -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl
VECTOR_LOOPS := $(addprefix $(BUILD)/src/solver/vector/,blocks kernel panels steps sums)
LIBRARY := $(call objects,$(LIBRARY_SOURCES)) $(foreach kind,$(VECTORS),$(VECTOR_LOOPS:%=%-$(kind).o))
COMPILER := $(call objects,$(COMPILER_SOURCES)) $(BUILD)/libcph.a

# libcph.a can go into a shared object, which then exports only the calls of include/cph.h.
$(LIBRARY): LINKAGE = -fPIC -fvisibility=hidden

all: $(BUILD)/cphc $(BUILD)/libcph.a

$(BUILD)/cphc: $(BUILD)/src/cli/main.o $(COMPILER)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lm -pthread -o $@

$(BUILD)/libcph.a: $(LIBRARY)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/%.o: %.c Makefile | $(TEMPLATES) $(BUILD)/devices.inc
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c $< -o $@

define vector_rule
$$(BUILD)/%-$1.o: %.c Makefile
	@mkdir -p $$(@D)
	$$(COMPILE) $$(VECTOR_FLAGS_$1) -ffp-contract=fast -DVECTOR_KIND=$1 -MMD -MP -c $$< -o $$@
endef
$(foreach kind,$(VECTORS),$(eval $(call vector_rule,$(kind))))
$(BUILD)/src/solver/vector/choose.o: LANGUAGE += $(if $(VECTORS),-DHAS_WIDE_VECTORS)

# Each line of a template becomes a C string.
$(BUILD)/templates/%.inc: src/emit/templates/%.in
	@mkdir -p $(@D)
	sed 's/[\\"]/\\&/g; s/.*/"&",/' $< > $@

# Each file of Verilog-A becomes its name and its bytes.
$(BUILD)/devices.inc: $(DEVICE_FILES) $(sort $(dir $(DEVICE_FILES)))
	@mkdir -p $(@D)
	for file in $(DEVICE_FILES:src/devices/%=%); do \
	    echo "{\"$$file\", (const unsigned char[]){"; \
	    od -An -v -tu1 src/devices/$$file | sed 's/[0-9][0-9]*/&,/g'; \
	    echo '0}},'; \
	done > $@

example: all
	$(BUILD)/cphc examples/paper.cir -o $(BUILD)/paper.hpp
	$(BUILD)/cphc -w --run examples/paper.cir --stats --svg=$(BUILD)/paper.svg -o $(BUILD)/paper.csv
	@head -n 4 $(BUILD)/paper.csv
	@echo "The equations are in $(BUILD)/paper.hpp, the waveforms in $(BUILD)/paper.csv, and the plot in $(BUILD)/paper.svg."

ROOT = $(DESTDIR)$(PREFIX)
INSTALLED = bin/cphc lib/libcph.a lib/pkgconfig/cphc.pc share/man/man1/cphc.1 share/cphc/cph.mk $(wildcard include/*)

install: all
	install -d $(foreach folder,$(sort $(dir $(INSTALLED))),"$(ROOT)/$(folder)")
	install -m 755 $(BUILD)/cphc "$(ROOT)/bin"
	install -m 644 $(BUILD)/libcph.a "$(ROOT)/lib"
	install -m 644 $(wildcard include/*) "$(ROOT)/include"
	install -m 644 docs/cphc.1 "$(ROOT)/share/man/man1"
	install -m 644 src/install/cph.mk "$(ROOT)/share/cphc"
	sed 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|' src/install/cphc.pc.in > "$(ROOT)/lib/pkgconfig/cphc.pc"
	chmod 644 "$(ROOT)/lib/pkgconfig/cphc.pc"

uninstall:
	rm -f $(foreach file,$(INSTALLED),"$(ROOT)/$(file)")
	rmdir "$(ROOT)/share/cphc" 2> /dev/null || true

dist:
	rm -rf $(BUILD)/cphc-$(VERSION)
	mkdir -p $(BUILD)/cphc-$(VERSION)
	cp -R Makefile README.md .clang-format .clang-tidy src include tests examples docs $(BUILD)/cphc-$(VERSION)
	$(MAKE) -C $(BUILD)/cphc-$(VERSION)/examples/downstream CPH_MK=/dev/null clean
	tar -C $(BUILD) -czf $(BUILD)/cphc-$(VERSION).tar.gz cphc-$(VERSION)
	rm -rf $(BUILD)/cphc-$(VERSION)
	@echo "Wrote $(BUILD)/cphc-$(VERSION).tar.gz"

clean:
	rm -rf $(BUILD)

include tests/tests.mk

.PHONY: all example install uninstall dist clean
.SECONDARY: $(TEMPLATES)
.DELETE_ON_ERROR:
-include $(wildcard $(BUILD)/src/*/*.d $(BUILD)/src/*/*/*.d $(BUILD)/tests/*/*.d)
