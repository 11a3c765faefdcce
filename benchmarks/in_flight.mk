# The measurements in docs/in-flight.md, whose tables this rewrites.
.PHONY: in-flight

in-flight: $(INSTALLED)
	$(BIN)/python -m benchmarks.in_flight --write
