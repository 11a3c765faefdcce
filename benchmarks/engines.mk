# The measurements in docs/engines.md. Each rewrites its tables there.
.PHONY: finite-burns small-thrusters

finite-burns small-thrusters: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
