"""A user's program, written against commit 2cdbf77: each public name, argument, command and flag of it.

It runs unchanged on that commit, in an empty folder. Never edit it to suit a later rdvopt.
"""

import contextlib
import io
import json
import pickle
import runpy
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np

import rdvopt

QUICK = {"duration": "2 d", "forces": "{gravity: j2}"}
SET_QUICK = ["--set", "duration=2 d", "--set", "forces={gravity: j2}"]
EPOCH = "2026-03-01T00:00:00"
CATALOGUE = """\
DEB 101
1 00101U 26001A   26060.00000000  .00000000  00000-0  00000+0 0    07
2 00101  98.0000   0.0000 0010000   0.0000   0.0000 14.51159799    03
DEB 102
1 00102U 26001A   26060.00000000  .00000000  00000-0  00000+0 0    08
2 00102  98.0000   0.1000 0020000   0.0000  77.0000 14.49016360    03
"""


def command(*arguments, status=0):
    """What ``python -m rdvopt`` prints."""
    sys.argv = ["rdvopt", *arguments]
    with Path("printed").open("w", encoding="utf-8") as out:
        said = io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(said):
            try:
                runpy.run_module("rdvopt", run_name="__main__")
            except SystemExit as stop:
                assert stop.code == status, (arguments, stop.code, said.getvalue())
    return Path("printed").read_text(encoding="utf-8")


def progress(activity, fraction):
    assert isinstance(activity, str) and 0.0 <= fraction <= 1.0


def cases():
    case = rdvopt.load_example(name="starter", overrides=QUICK)
    assert isinstance(case, rdvopt.Case) and case.name == "starter" and list(case.notes) == []
    assert rdvopt.load_case(path="case.yaml", overrides=QUICK).document == case.document
    assert rdvopt.case_from_mapping(data=case.document, folder=".", overrides={"name": "x"}).name == "x"
    assert case.with_overrides(overrides={"name": "y"}).name == "y"
    return case


def plans(case):
    assert rdvopt.estimate(case=case, progress=progress).status == "estimate"
    assert rdvopt.refine_lambert(case=case, progress=progress).command == "refine-lambert"
    best = rdvopt.optimize(case=case, progress=progress)
    assert best.lower_bound_mps <= 1.001 * best.total_dv_mps and best.primer_max > 0.9
    plan = rdvopt.iterate(case=case, progress=progress)
    assert isinstance(plan, rdvopt.Result) and (plan.status, plan.converged) == ("converged", True)
    assert plan.reason is None and plan.verdict.startswith("CONVERGED")
    assert all(isinstance(note, str) for note in plan.notes)
    assert plan.miss_m < 1.0 and plan.miss_mps < 0.01 and 0.0 < plan.propellant_kg < plan.total_dv_mps
    assert plan.t_s.shape == (4,) and plan.dv_rtn_mps.shape == plan.dv_gcrf_mps.shape == (4, 3)
    assert plan.case.name == "starter" and plan.predictions > 0 and plan.solve_time_s > 0.0
    assert pickle.loads(pickle.dumps(plan)).to_dict() == plan.to_dict()
    return plan


def results(plan):
    from astropy import units as u
    from boinor.bodies import Earth
    from boinor.twobody import Orbit

    assert plan.states(t_s=[0.0, 60.0], craft="target").shape == (2, 6)
    assert np.array_equal(plan.states("2 h"), plan.states(timedelta(hours=2)))
    like = Orbit.circular(Earth, 400 * u.km)
    assert abs(plan.orbit(like=like, t_s=0.0, craft="chaser").a.to_value(u.km) - 6878.0) < 1e-3
    plan.save(folder="saved")
    assert plan.write_report(folder="saved") == Path("saved/report.html")
    plan.write_oem(path="saved.oem", step_s=300)
    plan.write_opm(path="saved.opm")
    assert Path("saved.oem").read_text().startswith("CCSDS_OEM_VERS")
    assert Path("saved.opm").read_text().startswith("CCSDS_OPM_VERS")
    assert rdvopt.load_result(path="saved").total_dv_mps == plan.total_dv_mps
    for impulses in (plan, "saved", "saved/result.json", "saved/impulses.csv"):
        flown = rdvopt.propagate(case=plan.case, impulses=impulses, integrator="picard", progress=progress)
        assert flown.status == "arrives"
    brief = plan.case.with_overrides({"duration": "10 min"})
    assert rdvopt.propagate(brief, integrator="DOP853").status == "does not arrive"


def errors(case):
    try:
        case.with_overrides({"chaser.orbit.e": 1.5})
    except rdvopt.InputError as error:
        assert error.key == "chaser.orbit.e" and isinstance(error, ValueError)
    else:
        raise AssertionError("a hyperbola was taken")
    assert issubclass(rdvopt.InputError, rdvopt.RdvoptError)
    assert issubclass(rdvopt.NoPlanError, rdvopt.RdvoptError)
    assert issubclass(rdvopt.ReentryError, rdvopt.NoPlanError)


def studies(case):
    shared = {"overrides": {"name": "x"}, "jobs": 1, "scheduler": None, "progress": progress}
    [row] = rdvopt.sweep(case=case, vary={"duration": ["3 d"]}, out="swept", method="estimate", **shared)
    assert isinstance(row, rdvopt.Row) and (row.case, row.values) == ("3d", {"duration": 3})
    assert (row.converged, row.miss_m, row.error, row.resumed) == (True, None, None, False)
    assert rdvopt.load_result(row.folder).total_dv_mps == row.total_dv_mps and list(row.notes) == []
    [row] = rdvopt.batch(cases=[case], out="batched", table="table.csv", method="estimate", **shared)
    assert (row.case, row.converged) == ("slow", True)

    shared["overrides"] = {"forces.gravity": "j2"}
    chosen = {"origins": [101], "targets": [102], "top": 1, "fly": True}
    found = rdvopt.matrix(catalogue="two.tle", epoch=EPOCH, duration="2 d", out="pairs", **chosen, **shared)
    assert isinstance(found, rdvopt.Matrix) and (found.pairs, found.in_range, found.resumed) == (1, 1, 0)
    assert (found.origins, found.targets, found.durations_s) == (("101",), ("102",), (172_800.0,))
    assert not found.skipped and all(isinstance(note, str) for note in found.notes)
    [leg] = found.cheapest
    assert isinstance(leg, rdvopt.Leg) and leg.dv_mps == found.dv_mps[0, 0, 0] and leg.flown.converged
    assert (leg.origin, leg.target, leg.origin_name, leg.target_name) == ("101", "102", "DEB 101", "DEB 102")
    assert leg.duration_s == 172_800.0


def commands():
    assert rdvopt.__version__ in command("--version")
    assert command("--help") == command("-h") and "starter" in command("example")
    assert "properties" in json.loads(command("schema"))
    for name in ("estimate", "iterate", "refine-lambert", "optimize"):
        assert json.loads(command(name, "case.yaml", *SET_QUICK, "--out", name, "--json"))["command"] == name
    command("iterate", "case.yaml", *SET_QUICK, "--set", "plan.max_iterations=0", status=3)
    command("iterate", "absent.yaml", status=2)
    flags = "--impulses", "iterate/impulses.csv", "--integrator", "picard", "--out", "flown", "--json"
    assert json.loads(command("propagate", "case.yaml", *SET_QUICK, *flags))["status"] == "arrives"
    flags = "--oem", "plan.oem", "--oem-step", "300", "--opm", "plan.opm", "--out", "shown", "--json"
    assert json.loads(command("report", "case.yaml", *SET_QUICK, *flags))["command"] == "iterate"
    assert all(Path(name).is_file() for name in ("plan.oem", "plan.opm", "shown/report.html"))


def study_commands():
    sweep = "sweep", "case.yaml", "--vary", "duration=3 d:4 d:1 d", "--method", "estimate"
    batch = "batch", "case.yaml", "--method", "estimate"
    matrix = "matrix", "two.tle", "--epoch", EPOCH, "--duration", "2 d", "--from", "101", "--to", "102"
    for key, count, study in (
        ("rows", 2, (*sweep, "--jobs", "1")),
        ("rows", 1, (*batch, "--table", "table.csv", "--jobs", "1")),
        ("rows", 1, (*batch, "--overrides", "table.csv", "-j", "1")),
        ("cheapest", 1, (*matrix, "--top", "1", "--fly", "--jobs", "1")),
    ):
        printed = command(*study, "--set", "forces={gravity: j2}", "--out", study[0], "--json")
        assert len(json.loads(printed)[key]) == count
        assert "--scheduler" in command(study[0], "--help")


if __name__ == "__main__":
    Path("case.yaml").write_text(command("example", "starter"), encoding="utf-8")
    Path("table.csv").write_text("case,duration\nslow,4 d\n")
    Path("two.tle").write_text(CATALOGUE)
    case = cases()
    results(plans(case))
    errors(case)
    studies(case)
    commands()
    study_commands()
    print("done")
