# `make install`, `make uninstall` and `make deb`. The program finds its files from its own path,
# so nothing that is built depends on PREFIX.

PREFIX ?= /usr/local
DESTDIR ?=

files_under = $(sort $(shell find $(1) -type f ! -path '*/__pycache__/*' 2>/dev/null))

# Where the Python package goes, under PREFIX.
PYTHON_DIR ?= $(shell ci/python-folder "$(PYTHON)" "$(PREFIX)")
PYTHON_INFO := asonlab-$(VERSION).dist-info
PYTHON_PACKAGE = $(foreach file,$(call files_under,python/asonlab),$(file):$(1)/$(file:python/%=%)) \
	$(foreach file,$(wildcard python/metadata/*),$(file):$(1)/$(PYTHON_INFO)/$(notdir $(file)))

# Each entry is SOURCE:PATH_UNDER_PREFIX.
INSTALLED = $(BUILD)/asonlab:bin/asonlab \
	$(BUILD)/asonlab-node:libexec/asonlab/asonlab-node \
	$(BUILD)/asonlab.1:share/man/man1/asonlab.1 \
	ci/deb/apparmor-profile:share/asonlab/apparmor/asonlab \
	emu/cli/completion.bash:share/bash-completion/completions/asonlab \
	$(foreach file,$(call files_under,topologies examples) $(wildcard pcap-tools/wireshark/*.lua), \
		$(file):share/asonlab/$(file:pcap-tools/%=%)) \
	$(foreach file,LICENSE $(call files_under,README.md docs),$(file):share/doc/asonlab/$(file))

.PHONY: install uninstall deb

$(BUILD)/asonlab.1: $(BUILD)/asonlab
	@$< manual man > $@

install: all $(BUILD)/asonlab.1
	@ci/install-files install "$(DESTDIR)$(PREFIX)" $(INSTALLED) \
		$(call PYTHON_PACKAGE,$(PYTHON_DIR))

uninstall:
	@ci/install-files uninstall "$(DESTDIR)$(PREFIX)" $(INSTALLED) \
		$(call PYTHON_PACKAGE,$(PYTHON_DIR))

DEB_DIR ?= $(BUILD)

deb:
	@ci/install-packages build deb
	@$(MAKE) --no-print-directory all $(BUILD)/asonlab.1
	@ci/deb/build $(VERSION) "$(DEB_DIR)" $(INSTALLED) \
		$(call PYTHON_PACKAGE,lib/python3/dist-packages)
