# Engines. Each rewrites its tables in RESULTS.md.
.PHONY: finite-burns small-thrusters

finite-burns small-thrusters: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
