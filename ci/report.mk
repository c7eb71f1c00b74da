# The report page, which is joined into one file and compiled in; and the linters of that page
# and of the Wireshark plug-in.

PAGE := pcap-tools/report/page
# The modules become one script, in which main.js, the only one that acts as it loads, is last.
PAGE_SCRIPTS := $(filter-out %/main.js,$(sort $(wildcard $(PAGE)/*.js))) $(PAGE)/main.js
PAGE_STYLES := $(sort $(wildcard $(PAGE)/*.css))
# The rows of its tables are the page's tooltips.
GLOSSARY := docs/guides/glossary.md

$(BUILD)/page/template.html: $(PAGE)/index.html $(PAGE_STYLES) $(PAGE_SCRIPTS) $(GLOSSARY) ci/report.mk
	@mkdir -p $(@D)
	@cat $(PAGE_STYLES) >$(@D)/style.css
	@sed -e '/^import /d' -e 's/^export //' $(PAGE_SCRIPTS) >$(@D)/script.js
	@sed -n '/^| /p' $(GLOSSARY) >$(@D)/glossary.txt
	@sed -e '/<style id="style">/r $(@D)/style.css' -e '/<script id="glossary"/r $(@D)/glossary.txt' \
		-e '/<script type="module">/r $(@D)/script.js' $< >$@

$(BUILD)/%/pcap-tools/report/template.o: pcap-tools/report/template.c $(BUILD)/page/template.html
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(CFLAGS) -fno-lto -Wa,-I$(BUILD)/page -c -o $@ $<

.PHONY: lint-page lint-lua

lint: lint-page lint-lua

# Debian's ESLint finds its modules only by this path, when Node.js is not Debian's.
lint-page:
	NODE_PATH=/usr/share/nodejs eslint --format unix --max-warnings 0 $(PAGE)
	tsc -p $(PAGE)

lint-lua:
	luacheck -q --config pcap-tools/wireshark/.luacheckrc pcap-tools/wireshark
