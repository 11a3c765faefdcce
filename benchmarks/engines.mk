# Engines and tight limits. Each rewrites its tables in RESULTS.md.
.PHONY: finite-burns small-thrusters backward spirals

finite-burns small-thrusters backward spirals: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
