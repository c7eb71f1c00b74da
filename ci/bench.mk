# The benchmarks of docs/reference/performance.md. `make bench ONLY='start idle' RUNS=5` chooses among them.

.PHONY: bench

bench:
	@ci/install-packages build switch bench
	@$(MAKE) --no-print-directory all
	PYTHONPATH=python $(PYTHON) -B tests/bench $(ONLY) $(if $(RUNS),--runs $(RUNS))
