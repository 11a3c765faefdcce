# Corrections and dispersions. This rewrites their tables in RESULTS.md.
.PHONY: in-flight

in-flight: $(INSTALLED)
	$(BIN)/python -m benchmarks.confidence --write
	$(BIN)/python -m benchmarks.electric_corrections --write
	$(BIN)/python -m benchmarks.in_flight --write
