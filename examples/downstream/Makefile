# A project that uses an installed cphc. Set PREFIX to where that is.
PREFIX ?= /usr/local
CPH_MK ?= $(PREFIX)/share/cphc/cph.mk

all: supply.csv supply.svg describe
check: supply.check
refresh: supply.refresh

describe: describe.cpp supply.hpp
	$(CXX) $(CXXFLAGS) $< -o $@

clean:
	rm -rf .cph describe supply.csv supply.hpp supply.sim supply.svg

.PHONY: all check refresh clean
include $(CPH_MK)
