# Engines and tight limits. Each rewrites its tables in RESULTS.md.
.PHONY: finite-burns small-thrusters backward

finite-burns small-thrusters backward: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
