# Safe approaches. This rewrites their tables in RESULTS.md.
.PHONY: approaches

approaches: $(INSTALLED)
	$(BIN)/python -m benchmarks.safe_approaches seeded --write
	$(BIN)/python -m benchmarks.safe_approaches mixed --write
	$(BIN)/python -m benchmarks.confined close-range --write
	$(BIN)/python -m benchmarks.confined months --write
