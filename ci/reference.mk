# `make reference` writes again what is made from the tables of commands and of lab-file keys.

.PHONY: reference schema

reference: schema
	$(BUILD)/asonlab manual commands > docs/commands.md
	$(BUILD)/asonlab manual lab-keys > docs/lab-keys.md

schema: $(BUILD)/asonlab
	$< schema > topologies/lab.schema.json
