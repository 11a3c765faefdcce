# Studies of the bundled cases, and the benchmarks of studies and tours. The Makefile includes this file.
JOBS ?= 2

.PHONY: fig5 gtoc9-duration bench-matrix bench-matrix-accuracy bench-workers bench-tours bench-tour-orders gtoc9-tour launches

# The paper's Fig. 5: the chaser's node, at 171.6 deg in the case, moved from -1.5 to +1.0 deg.
fig5: $(INSTALLED)
	$(BIN)/rdvopt sweep cases/atv.yaml --vary "chaser.orbit.raan=170.1 deg:172.6 deg:0.1 deg" \
		--jobs $(JOBS) --out results/fig5

gtoc9-duration: $(INSTALLED)
	$(BIN)/rdvopt sweep cases/gtoc9.yaml --vary "duration=1 d:30 d:1 d" \
		--jobs $(JOBS) --out results/gtoc9-duration

# Each rewrites its table in RESULTS.md. RDVOPT_DATA names the folder that holds tle/.
bench-matrix: $(INSTALLED)
	$(BIN)/python -m benchmarks.matrix_speed --write

bench-matrix-accuracy: $(INSTALLED)
	$(BIN)/python -m benchmarks.matrix_accuracy --jobs $(JOBS) --write

bench-workers: $(INSTALLED)
	$(BIN)/python -m benchmarks.workers --write

# Each rewrites its table in RESULTS.md. RDVOPT_DATA names the folder that holds tle/ and gtoc9/.
bench-tours: $(INSTALLED)
	$(BIN)/python -m benchmarks.tours --write

bench-tour-orders: $(INSTALLED)
	$(BIN)/python -m benchmarks.tour_orders --write

gtoc9-tour: $(INSTALLED)
	$(BIN)/python -m benchmarks.gtoc9_tour --write

launches: $(INSTALLED)
	$(BIN)/python -m benchmarks.launches --write
