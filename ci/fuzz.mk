# libFuzzer under ASan and UBSan. `make fuzz` gives each target FUZZ_SECONDS; `make test-fuzz` is
# the short, seeded run. A finding is left in $(BUILD)/fuzz/ as TARGET-crash-....

FUZZ_SECONDS ?= 600
FUZZ_FLAGS = $(SANITIZE) -fsanitize=fuzzer-no-link
FUZZ_TARGETS := $(patsubst tests/fuzz/%_fuzz.c,%,$(wildcard tests/fuzz/*_fuzz.c))
FUZZ_SUPPORT := tests/fuzz/fuzz.c $(filter-out %_test.c,$(call sources,tests/sim))

$(eval $(call variant,fuzzing,FUZZ_FLAGS))
$(BUILD)/fuzzing/%: CC := clang
$(BUILD)/fuzzing/%: WARNINGS := -w

.PHONY: fuzz test-fuzz
.SECONDARY: $(FUZZ_TARGETS:%=$(BUILD)/fuzzing/tests/fuzz/%_fuzz.o) \
	$(FUZZ_TARGETS:%=$(BUILD)/fuzz/%-fuzzer)

$(BUILD)/fuzzing/support.a: $(call objects,fuzzing,$(FUZZ_SUPPORT))
	@rm -f $@
	@$(AR) qcsT $@ $^

$(BUILD)/fuzz/%-fuzzer: $(BUILD)/fuzzing/tests/fuzz/%_fuzz.o $(BUILD)/fuzzing/support.a \
		$(BUILD)/fuzzing/libasonlab.a
	@mkdir -p $(@D)
	@clang $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(LAUNCHER_LIBS)

$(BUILD)/fuzz/seeds: $(BUILD)/obj/tests/fuzz/seeds.o $(BUILD)/obj/libasonlab.a
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) -o $@ $^ $(LAUNCHER_LIBS)

$(BUILD)/fuzz/corpus/seeded: tests/fuzz/make-seeds | $(PROGRAMS) $(BUILD)/fuzz/seeds
	@tests/fuzz/make-seeds $(BUILD)
	@touch $@

# libFuzzer scans the heap after each input that leaves it larger, as most do where a lab outlives
# them. These targets are checked for leaks once, at exit.
FUZZ_WITH_LAB := bgp control lmp ospf ponni rsvp

# run_fuzzer TARGET OPTIONS
run_fuzzer = cd $(BUILD)/fuzz && \
	if ./$(1)-fuzzer $(2) -max_len=8192 -timeout=60 -artifact_prefix=$(1)- corpus/$(1) \
		$(if $(filter $(1),$(FUZZ_WITH_LAB)),-detect_leaks=0) \
		>$(1).log 2>&1; then echo "fuzz $(1): $$(tail -n 1 $(1).log)"; \
	else tail -n 60 $(1).log; exit 1; fi

fuzz: $(FUZZ_TARGETS:%=fuzz-%)
test-fuzz: $(FUZZ_TARGETS:%=test-fuzz-%)

fuzz-%: $(BUILD)/fuzz/%-fuzzer $(BUILD)/fuzz/corpus/seeded
	@$(call run_fuzzer,$*,-max_total_time=$(FUZZ_SECONDS))

test-fuzz-%: $(BUILD)/fuzz/%-fuzzer $(BUILD)/fuzz/corpus/seeded
	@$(call run_fuzzer,$*,-seed=1 -runs=5000)
