# `make` builds, `make trial` runs the six-domain trial, `make test` runs the tests.
# Each further job (tests, lint, packaging) has its own file in ci/.

VERSION := 0.1.0
BUILD := build
MAKEFLAGS += --no-builtin-rules
ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc)
endif

CCACHE := $(shell command -v ccache)
CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wformat=2 -Wno-format-truncation $(if $(WERROR),-Werror)
# Fused arithmetic rounds otherwise, and one seed must give one virtual run on every processor.
LANGUAGE := -std=gnu11 -ffp-contract=off -D_GNU_SOURCE -I. -DASONLAB_VERSION='"$(VERSION)"'
COMPILE = $(CCACHE) $(CC) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) -MMD -MP

NODE_LIBS := -Wl,--as-needed -levent_core -ljansson -lmnl -lm
LAUNCHER_LIBS := $(NODE_LIBS) -levent_extra -lpcap -ledit -lexpat -lz -pthread

sources = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/$(1)/%.o,$(2))

MAINS := $(wildcard emu/main.c nodes/host/main.c)
PRODUCT := $(filter-out $(MAINS),$(call sources,emu lib nodes ovs-glue pcap-tools))
PROGRAMS := $(patsubst emu/main.c,$(BUILD)/asonlab,$(MAINS:nodes/host/main.c=$(BUILD)/asonlab-node))

.PHONY: all trial dependencies clean
.DELETE_ON_ERROR:

all: $(BUILD)/obj/libasonlab.a $(PROGRAMS)

trial:
	@ci/install-packages build
	@$(MAKE) --no-print-directory all
	@kind=$$(ci/prepare-real-labs $(BUILD)/asonlab) && \
		if [ $$kind = virtual ]; then set -- --virtual; fi && \
		echo $(BUILD)/asonlab run keihanna "$$@" && $(BUILD)/asonlab run keihanna "$$@"

dependencies:
	@ci/install-packages build switch

$(BUILD)/asonlab: $(BUILD)/obj/emu/main.o $(BUILD)/obj/libasonlab.a
	@echo "  LINK $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LAUNCHER_LIBS)

$(BUILD)/asonlab-node: $(BUILD)/obj/nodes/host/main.o $(BUILD)/obj/libasonlab.a
	@echo "  LINK $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(NODE_LIBS)

# A variant is the whole tree compiled into $(BUILD)/$(1) with the flags named by $(2).
# The archive is thin, so that files of one name in different folders all stay in it.
define variant
$(BUILD)/$(1)/%.o: %.c
	@mkdir -p $$(@D)
	@$$(COMPILE) $$($(2)) -c -o $$@ $$<

$(BUILD)/$(1)/libasonlab.a: $(call objects,$(1),$(PRODUCT))
	@rm -f $$@
	@$$(AR) qcsT $$@ $$^

-include $(shell find $(BUILD)/$(1) -name '*.d' 2>/dev/null)
endef

$(eval $(call variant,obj,CFLAGS))

include $(wildcard ci/*.mk)

clean:
	rm -rf $(BUILD)
