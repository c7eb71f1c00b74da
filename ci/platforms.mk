# This checkout on fresh systems (docs/guides/install.md). `make test-platforms ONLY=debian-13` chooses.

.PHONY: test-platforms test-platforms-short

test-platforms:
	@ci/install-packages platforms
	@ci/platforms/run $(ONLY)

test-platforms-short:
	@ci/install-packages platforms/base
	@ci/platforms/run short
