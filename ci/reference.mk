# `make reference` writes again what is made from the tables of commands and of lab-file keys.

.PHONY: reference schema

reference: schema
	$(BUILD)/asonlab manual commands > docs/reference/commands.md
	$(BUILD)/asonlab manual lab-keys > docs/reference/lab-keys.md

schema: $(BUILD)/asonlab
	$< schema > topologies/lab.schema.json
