# The measurements in docs/optimize.md. Each rewrites its table there. gtoc9-legs needs RDVOPT_DATA.
.PHONY: random-pairs gtoc9-legs evolution hard-cases

random-pairs gtoc9-legs evolution hard-cases: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
