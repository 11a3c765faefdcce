# Plans of impulses. Each rewrites its table in RESULTS.md. gtoc9-legs needs RDVOPT_DATA.
.PHONY: random-pairs gtoc9-legs evolution hard-cases

random-pairs gtoc9-legs evolution hard-cases: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
