# `make coverage` measures which lines of lib/ and nodes/ the CUnit programs run, and fails below
# COVERAGE_FLOOR. Labs end their processes by SIGKILL, so what only they run counts as not covered.

COVERAGE_FLOOR := 85
COVER := -O0 --coverage

$(eval $(call variant,covered,COVER))

.PHONY: coverage

$(BUILD)/covered-tests: $(call objects,covered,$(call sources,tests/unit tests/sim tests/support)) \
		$(BUILD)/covered/libasonlab.a
	@$(CC) $(COVER) -o $@ $^ $(LAUNCHER_LIBS) -lcunit

coverage: $(BUILD)/covered-tests $(BUILD)/covered/nodes/host/main.o
	@ci/install-packages coverage
	@find $(BUILD)/covered -name '*.gcda' -delete
	$<
	gcovr -j 2 --filter lib/ --filter nodes/ --gcov-ignore-parse-errors --print-summary \
		--fail-under-line $(COVERAGE_FLOOR) --output $(BUILD)/coverage.txt $(BUILD)/covered
