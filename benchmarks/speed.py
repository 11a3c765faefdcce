"""The targets for speed, in one run on one core. All times are CPU times. The status is 1 if one is missed."""

import argparse
import compileall
import json
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.debris_clouds import DURATION, EPOCH, cloud_path
from benchmarks.publish import ROOT, metres, publish, table
from benchmarks.race import ALLOWED_M, Entry, flier, race
from benchmarks.reference import references
from benchmarks.timing import best_of, cpu_s, keep_to_one_core
from benchmarks.whole_process import Process, run_afresh, run_command
from benchmarks.yardstick import yardstick_s
from rdvopt.earth.epoch import DAY_S

_GTOC9, _LONG = "cases/gtoc9.yaml", "benchmarks/long_transfer.yaml"
_DAYS = (25, 100, 250)
_MOST_MB = 400.0
_REPEATS, _LONG_REPEATS = 9, 3
_LEAST_PAIRS = 93_000
_WITH_ERRORS = ("limits.reserve=4.5 h", "errors.burn={size: 1 %, pointing: 0.5 deg}")


class _Target(NamedTuple):
    """A figure that must stay under its limit, or ``at_least`` reach it."""

    what: str
    value: float
    unit: str
    limit: float
    detail: str
    at_least: bool = False

    @property
    def is_met(self) -> bool:
        return self.value >= self.limit if self.at_least else self.value < self.limit

    def row(self) -> list[str]:
        value = f"{self.value:,.0f}" if self.value >= 100.0 else f"{self.value:.3g}"
        limit = (
            f"{'over' if self.at_least else 'under'} {self.limit:,g}{'' if self.is_met else ': **missed**'}"
        )
        return [self.what, f"{value} {self.unit}", limit, self.detail]


def _flight(forces: str, ours: Entry, satkit: Entry) -> _Target:
    for entry in (ours, satkit):
        if not entry.error_m < ALLOWED_M[forces]:
            sys.exit(f"{entry.name} errs by {metres(entry.error_m)} under {forces}")
    detail = f"{ours.cpu_s:.3f} s against {satkit.cpu_s:.3f} s; {metres(ours.error_m)} from Orekit"
    limit = 0.35 if forces == "20x20" else 0.4
    return _Target(f"One flight, {forces}", ours.cpu_s / satkit.cpu_s, "of satkit's", limit, detail)


def _solved(*arguments: str) -> tuple[dict, Process]:
    """A plan in a new process."""
    with tempfile.TemporaryDirectory() as folder:
        process = run_command(*arguments, "--json", "--out", folder, on_cpu_clock=True)
    return json.loads(process.output), process


def _plan(what: str, command: str, case: str, repeats: int, limit: float) -> _Target:
    """The plan and satkit's flight take turns, so that a slow spell of the machine falls on both."""
    satkit = flier("satkit", "all forces")
    turns = [(cpu_s(satkit), _solved(command, case)[0]) for _ in range(repeats)]
    satkit_s = min(cpu_s(satkit), *(flight_s for flight_s, _ in turns))
    best = min((run for _, run in turns), key=lambda run: run["solve_time_s"])
    detail = (
        f"{best['solve_time_s']:.2f} s, {best['predictions']} predictions, {best['total_dv_mps']:.3f} m/s"
    )
    return _Target(what, best["solve_time_s"] / satkit_s, "satkit flights", limit, detail)


def _beside_satkit() -> list[_Target]:
    return [
        *(_flight(forces, *race(forces, ["satkit"])) for forces in ("20x20", "all forces")),
        _plan("`iterate`", "iterate", _GTOC9, _REPEATS, 1.1),
        _plan("`optimize`", "optimize", _GTOC9, _REPEATS, 1.7),
        _plan("`optimize` over 248.8 days", "optimize", _LONG, _LONG_REPEATS, 30),
    ]


def _quickest(run: Callable[[], Process], repeats: int) -> tuple[float, Process]:
    """In yardsticks. The two take turns."""
    turns = [(yardstick_s(1), run()) for _ in range(repeats)]
    best = min((process for _, process in turns), key=lambda process: process.cpu_s)
    return best.cpu_s / min(unit_s for unit_s, _ in turns), best


def _spent(process: Process) -> str:
    return f"{process.cpu_s:.2f} s, {process.peak_mb:.0f} MB"


def _other_commands(folder: Path) -> str:
    """``replan`` and ``disperse`` start from the first plan. A storm gives the one something to correct."""
    cargo, with_errors = folder / "cargo", [word for key in _WITH_ERRORS for word in ("--set", key)]
    runs = {
        "Finite burns, chemical: `optimize` on `cargo`, with a reserve": partial(
            run_command, "optimize", "cases/cargo.yaml", *with_errors, "--out", str(cargo)
        ),
        "Finite burns, electric: `optimize` on `servicer`": partial(
            run_afresh, "optimize", "cases/servicer.yaml"
        ),
        "`replan` of that `cargo` at 3 h, in a storm": partial(
            run_afresh, "replan", cargo, "--at", "3 h", "--set", "forces.drag.ap=50"
        ),
        "`disperse` of that `cargo`, 1000 samples": partial(run_afresh, "disperse", cargo, "--samples", 1000),
        "`tour` on the example": partial(run_afresh, "tour", "cases/tours/tour.yaml"),
    }
    timed = {what: _quickest(run, _LONG_REPEATS) for what, run in runs.items()}
    rows = [[what, f"{yardsticks:.2g}", _spent(process)] for what, (yardsticks, process) in timed.items()]
    return table(["What", "Yardsticks", "In detail"], rows)


def _whole_process(limit: float, *arguments: str) -> _Target:
    yardsticks, process = _quickest(partial(run_command, *arguments), _REPEATS)
    return _Target(
        f"The whole `rdvopt {arguments[0]}` process", yardsticks, "yardsticks", limit, _spent(process)
    )


def _matrix() -> _Target:
    arguments = "matrix", cloud_path("Cosmos 2251"), "--epoch", EPOCH, "--duration", DURATION
    yardsticks, process = _quickest(partial(run_afresh, *arguments), _LONG_REPEATS)
    rate, what = json.loads(process.output)["pairs"] / yardsticks, "`matrix` on the Cosmos 2251 fragments"
    return _Target(what, rate, "pairs a yardstick", _LEAST_PAIRS, _spent(process), at_least=True)


def _whole_processes() -> tuple[list[_Target], str]:
    """Those that have a target, and a table of the others."""
    with tempfile.TemporaryDirectory() as folder:
        targets = [
            _whole_process(0.8, "iterate", _GTOC9, "--out", f"{folder}/gtoc9"),
            _whole_process(0.3, "--help"),
            *([_matrix()] if "RDVOPT_DATA" in os.environ else []),
        ]
        return targets, _other_commands(Path(folder))


def _durations() -> tuple[_Target, str]:
    flight = references()["SSO", "all forces"].flight
    flights = best_of([replace(flight, duration_s=days * DAY_S).fly for days in _DAYS])
    rows, most_mb = [], 0.0
    for days, flown in zip(_DAYS, flights, strict=True):
        result, process = _solved("iterate", _GTOC9, "--set", f"duration={days} d")
        row = [days, f"{flown.cpu_s:.2f}", f"{1e3 * flown.cpu_s / days:.1f}", f"{result['solve_time_s']:.2f}"]
        rows.append([*row, result["predictions"], f"{process.peak_mb:.0f}"])
        most_mb = max(most_mb, process.peak_mb)
    memory = _Target(f"The memory of `iterate`, up to {_DAYS[-1]} days", most_mb, "MB", _MOST_MB, "")
    return memory, table(
        ["Days", "One flight, s", "ms a day", "`iterate`, s", "Predictions", "Peak MB"], rows
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--satkit", action="store_true", help="only the flights and plans beside satkit")
    choice.add_argument("--write", action="store_true", help="put the tables in RESULTS.md")
    args = parser.parse_args()
    keep_to_one_core()
    compileall.compile_dir(ROOT / "rdvopt", quiet=1)  # as installing it does
    targets, tables = _beside_satkit(), {}
    if not args.satkit:
        processes, tables["commands"] = _whole_processes()
        memory, tables["durations"] = _durations()
        targets += [*processes, memory]
    tables["targets"] = table(
        ["What", "Measured", "Target", "In detail"], [target.row() for target in targets]
    )
    for marker, text in tables.items():
        publish(text, marker, "make bench", args.write)
    return 0 if all(target.is_met for target in targets) else 1


if __name__ == "__main__":
    sys.exit(main())
