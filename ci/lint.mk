# Formatters and linters. clang-tidy leaves a stamp per file, so a second run is quick.

C_FILES := $(sort $(shell find emu lib nodes ovs-glue pcap-tools tests -name '*.[ch]'))
SHELL_FILES = $(shell grep -rlE '^\#!.*\b(ba)?sh$$' .ci ci tests topologies $(wildcard examples))
PYTHON_SOURCE = $(shell find python $(wildcard examples) -name '*.py')
PYTHON_FILES = $(PYTHON_SOURCE) $(shell find tests -name '*.py')
LINTERS := lint-format lint-tidy lint-shell lint-python lint-includes lint-layers lint-symbols

.PHONY: lint format $(LINTERS)

lint: $(LINTERS)

format:
	@clang-format -i $(C_FILES)
	@$(PYTHON) -m black -q -l 100 $(PYTHON_FILES)

lint-format:
	@clang-format --dry-run -Werror $(C_FILES)

lint-tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))

-include $(shell find $(BUILD)/tidy -name '*.d' 2>/dev/null)
$(BUILD)/tidy/%.ok: %.c .clang-tidy
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) -MM -MP -MT $@ -MF $(@:.ok=.d) $<
	@clang-tidy --quiet $< -- $(LANGUAGE) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

lint-shell:
	shellcheck $(SHELL_FILES)

lint-python:
	@$(PYTHON) -m black -q --check --diff -l 100 $(PYTHON_FILES)
	@$(PYTHON) -m flake8 --max-line-length 100 --extend-ignore E203 $(PYTHON_FILES)
	@$(PYTHON) -m mypy --strict --no-error-summary --cache-dir $(BUILD)/mypy $(PYTHON_SOURCE)

lint-includes:
	@ci/check-includes

LAYERED := $(call sources,emu/calls emu/client emu/expect emu/graph emu/lab emu/real emu/server \
	emu/supervisor emu/virtual nodes/enni nodes/rsvp nodes/virtual)
lint-layers: $(call objects,obj,$(LAYERED))
	@ci/check-layers $^

# The linker takes the first of two functions of one name from an archive, without a word. And a
# header that an engine may include can declare more than it may call.
ENGINE_OBJECTS := $(call objects,obj,$(filter-out nodes/host/%,$(filter nodes/%,$(PRODUCT))))
WORLDLY := socket|send.*|recv.*|time|clock_.*|gettimeofday|s?rand(om)?|getenv|f?open|f?printf|f?puts
lint-symbols: $(BUILD)/obj/libasonlab.a
	@! nm -g --defined-only $< | awk 'NF == 3 { print $$3 }' | sort | uniq -d | \
		sed 's/$$/ is defined twice/' | grep .
	@! nm -Au $(ENGINE_OBJECTS) | grep -E ' U ($(WORLDLY))$$' | \
		sed 's/$$/: an engine reaches the world through its platform alone/' | grep .
