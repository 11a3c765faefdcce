# Plans of impulses. Each rewrites its table in RESULTS.md. plans, seeds and gtoc9-legs need RDVOPT_DATA.
.PHONY: plans seeds random-pairs goals gtoc9-legs evolution hard-cases refusals free-time

plans seeds random-pairs goals gtoc9-legs evolution hard-cases refusals free-time: $(INSTALLED)
	$(BIN)/python -m benchmarks.$(subst -,_,$@) --write
