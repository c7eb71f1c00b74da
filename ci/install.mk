# `make install`, `make uninstall` and `make deb`. The program finds its files from its own path,
# so nothing that is built depends on PREFIX.

PREFIX ?= /usr/local
DESTDIR ?=

files_under = $(sort $(shell find $(1) -type f 2>/dev/null))

# Each entry is SOURCE:PATH_UNDER_PREFIX.
INSTALLED = $(BUILD)/asonlab:bin/asonlab \
	$(BUILD)/asonlab-node:libexec/asonlab/asonlab-node \
	$(BUILD)/asonlab.1:share/man/man1/asonlab.1 \
	ci/deb/apparmor-profile:share/asonlab/apparmor/asonlab \
	emu/cli/completion.bash:share/bash-completion/completions/asonlab \
	$(foreach file,$(call files_under,topologies) $(wildcard pcap-tools/wireshark/*.lua), \
		$(file):share/asonlab/$(file:pcap-tools/%=%)) \
	$(foreach file,LICENSE $(call files_under,README.md docs),$(file):share/doc/asonlab/$(file))

.PHONY: install uninstall deb

$(BUILD)/asonlab.1: $(BUILD)/asonlab
	@$< manual man > $@

install: all $(BUILD)/asonlab.1
	@ci/install-files install "$(DESTDIR)$(PREFIX)" $(INSTALLED)

uninstall:
	@ci/install-files uninstall "$(DESTDIR)$(PREFIX)" $(INSTALLED)

DEB_DIR ?= $(BUILD)

deb:
	@ci/install-packages build deb
	@$(MAKE) --no-print-directory all $(BUILD)/asonlab.1
	@ci/deb/build $(VERSION) "$(DEB_DIR)" $(INSTALLED)
