# The long form of the soak tests (docs/internals/soak.md). `make soak ONLY=faults SEED=7` chooses.

.PHONY: soak

soak:
	@ci/install-packages build switch test
	@$(MAKE) --no-print-directory all
	ASONLAB_SOAK=1 $(if $(SEED),ASONLAB_SEED=$(SEED)) $(PYTHON) -m pytest -s tests/e2e/labs/test_soak.py \
		--timeout 7200 $(if $(ONLY),-k '$(ONLY)')
