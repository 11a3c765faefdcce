# Plans of impulses. Each rewrites its table in RESULTS.md. plans, seeds, gtoc9-legs and high-orbits need RDVOPT_DATA.
.PHONY: plans seeds random-pairs goals on-station gtoc9-legs evolution hard-cases high-orbits refusals free-time

plans seeds random-pairs goals on-station gtoc9-legs evolution hard-cases high-orbits refusals free-time: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
