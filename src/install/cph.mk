# Rules for GNU Make that take x.cir to
#   x.hpp      its equations             x.csv, x.svg  its waveforms
#   x.sim      its simulation program    x.check       a comparison with x.ref.csv
#   x.refresh  a new x.ref.csv
# Each runs again when a file that x.cir includes changes. The folder .cph holds what that takes.

ifndef CPH_PREFIX
CPH_PREFIX := $(patsubst %/share/cphc/,%,$(dir $(lastword $(MAKEFILE_LIST))))
endif
CPHC ?= $(CPH_PREFIX)/bin/cphc
CPHCFLAGS ?=
CPH_CXXFLAGS ?= -O2 -I$(CPH_PREFIX)/include
CPH_LIBS ?= $(CPH_PREFIX)/lib/libcph.a
CPH_RUNFLAGS ?=
CPH_TOLERANCE ?= 1e-3

cph_space := $(subst ,, )
cph_quote = '$(subst ','\'',$1)'
cph_target = $(call cph_quote,$@)
cph_stem = $(call cph_quote,$*)
cph_work = $(call cph_quote,.cph/$(subst $(cph_space),_,$(subst /,+,$@)))
cph_compile = $(CPHC) $1 $(CPHCFLAGS) $(call cph_quote,$<) -MP -MF $(cph_work).d -MT $(cph_target)
cph_run = $(call cph_quote,$(if $(filter /%,$(firstword $<)),,./)$<) $(CPH_RUNFLAGS)
# A command writes to $1.part, which becomes $1 only if the command succeeds.
cph_finish = && mv -f $1.part $1 || { rm -f $1.part; exit 1; }

%.hpp: %.cir .cph/made
	$(call cph_compile) -o $(cph_target)

%.sim: %.cir .cph/made
	$(call cph_compile,--main) -o $(cph_work).cpp
	$(CXX) $(CPH_CXXFLAGS) $(CXXFLAGS) $(cph_work).cpp $(LDFLAGS) $(CPH_LIBS) -o $(cph_target).part $(call cph_finish,$(cph_target))

%.csv: %.sim
	$(cph_run) > $(cph_target).part $(call cph_finish,$(cph_target))

%.svg: %.sim
	$(cph_run) --svg=$(cph_target).part > /dev/null $(call cph_finish,$(cph_target))

%.check: %.sim
	$(cph_run) --compare=$(cph_stem).ref.csv --tolerance=$(CPH_TOLERANCE)

%.refresh: %.sim
	$(cph_run) > $(cph_stem).ref.csv.part $(call cph_finish,$(cph_stem).ref.csv)

.PRECIOUS: %.sim

cph_goal := $(.DEFAULT_GOAL)

# Without the lists of included files, nothing can be trusted.
.cph/made:
	mkdir -p .cph && touch $@

-include $(wildcard .cph/*.d)
.DEFAULT_GOAL := $(cph_goal)
