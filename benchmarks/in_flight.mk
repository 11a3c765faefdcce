# Corrections and dispersions. This rewrites their tables in RESULTS.md.
.PHONY: in-flight

in-flight: $(INSTALLED)
	$(BIN)/python -m benchmarks.in_flight --write
