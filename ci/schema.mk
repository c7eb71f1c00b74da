# `make schema` writes the JSON Schema again, after a change to emu/lab/keys.c.

.PHONY: schema

schema: $(BUILD)/asonlab
	$< schema > topologies/lab.schema.json
