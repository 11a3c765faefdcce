# The measurements in docs/approach.md, whose tables this rewrites.
.PHONY: approaches

approaches: $(INSTALLED)
	$(BIN)/python -m benchmarks.safe_approaches seeded --write
	$(BIN)/python -m benchmarks.safe_approaches mixed --write
