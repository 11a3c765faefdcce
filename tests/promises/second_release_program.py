"""A user's program, written against commit df55391: what that commit added to ``first_release_program.py``.

It runs unchanged on that commit, where it wrote the folder ``kept_second``. Never edit it to suit a later rdvopt.
"""

import json
import pickle
from pathlib import Path

from first_release_program import CATALOGUE, EPOCH, command, progress

import rdvopt

CASE = """\
name: climb
epoch: 2026-04-27T20:00:00
duration: 5 h
chaser:
  orbit: {type: mean, a: 6778 km, e: 0, i: 51.6 deg, raan: 40 deg, argp: 0 deg, mean_anomaly: 0 deg}
  mass: 900 kg
  isp: 290 s
  area: 6 m2
target:
  orbit: {type: mean, a: 6798 km, e: 0, i: 51.6 deg, raan: 40 deg, argp: 0 deg, mean_anomaly: 2 deg}
  area_to_mass: 0.004 m2/kg
forces: {gravity: j2, drag: {f107: 150, ap: 15}}
hold_point: {along_track: -5 km}
errors:
  burn: {size: 1 %, pointing: 0.5 deg, fixed: 2 mm/s}
  navigation: {position: 10 m, velocity: 1 cm/s}
  density: {bias: 15 %, daily: 10 %}
  corrections: [3 h]
"""
TOUR = f"""\
epoch: {EPOCH}
duration: 2.5 d
chaser: {{dry_mass: 400 kg, isp: 220 s}}
targets: {{path: two.tle}}
tour: {{visits: 2, stay: 12 h, max_leg: 1.5 d, drop_mass: 20 kg}}
forces: {{gravity: j2}}
search: {{rounds: 20, chains: 1}}
"""
ENGINE = {
    "chaser.thrust": "88 N",
    "chaser.steering": "inertial",
    "chaser.dry_mass": "800 kg",
    "limits": "{min_burn: 1 cm/s, max_burn_time: 10 min, sunlit_burns: no, no_burn_daily: [['08:00', '09:00']]}",
}
SAFE = {
    "limits": "{keep_out: 200 m, free_drift: 2 h, reserve: 90 min}",
    "hold_point": "{relative: {da: -2 km, dlambda: -30 km, dex: 0 m, dey: 0 m, dix: 0 m, diy: 300 m}}",
}


def settings(overrides):
    return [f"--set={key}={value}" for key, value in overrides.items()]


def commands():
    def run(name, *arguments, status=0):
        return json.loads(command(*arguments, "--out", name, "--json", status=status))

    for name in ("estimate", "iterate", "refine-lambert"):
        assert run(name, name, "case.yaml")["command"] == name
    assert run("no-plan", "optimize", "case.yaml", "--set=limits.min_altitude=500 km", status=3)["reason"]
    assert run("engine", "optimize", "case.yaml", *settings(ENGINE))["converged"]
    assert run("safe", "optimize", "case.yaml", *settings(SAFE))["closest_approach_m"] > 200.0
    flags = *settings(ENGINE), "--impulses", "engine/impulses.csv"
    assert run("propagate", "propagate", "case.yaml", *flags)["status"] == "arrives"
    assert run("replan", "replan", "safe", "--at", "1 h", "--set", "chaser.area=7 m2")["converged"]
    run("engine", "report", "engine", "--opm", "engine/plan.opm")
    flags = (
        "--samples",
        "5",
        "--seed",
        "1",
        "--flown",
        "2",
        "--jobs",
        "1",
        "--set",
        "errors.burn={size: 0.1 %}",
    )
    assert run("disperse", "disperse", "safe", *flags)["command"] == "disperse"
    flags = "--seed", "1", "--time-limit", "20 min", "--jobs", "1", "--set", "name=pair"
    assert run("tour", "tour", "tour.yaml", *flags)["converged"]
    run("sweep", "sweep", "case.yaml", "--vary", "duration=6 h,7 h", "--method", "estimate")
    run("batch", "batch", "case.yaml", "--method", "estimate")
    assert run("matrix", "matrix", "two.tle", "--epoch", "1 Mar 2026", "--duration", "2 d")["impulsive"]
    assert all("--scheduler" in command(name, "--help") for name in ("disperse", "tour"))
    assert "targets" in command("example", "tour")


def results():
    plan = rdvopt.load_result("engine")
    assert plan.flown and plan.command == "optimize" and plan.burn_duration_s.min() > 0.0
    assert abs(plan.t_s - plan.start_s - 0.5 * plan.burn_duration_s).max() < 1e-6
    assert plan.closest_approach_m > 0.0 and 0.0 <= plan.closest_approach_t_s <= 5 * 3600.0
    plan.write_oem(path="plan.oem", step_s=None)
    for name in ("cargo", "servicer", "gtoc9"):
        assert isinstance(rdvopt.load_example(name), rdvopt.Case)


def in_flight():
    plan = rdvopt.load_result("safe")
    rest = rdvopt.replan(result=plan, at=3600.0, overrides={"name": "rest"}, progress=progress)
    assert isinstance(rest, rdvopt.Result) and rest.converged and rest.case.name == "rest"
    options = {"samples": 4, "seed": 2, "flown": 0, "jobs": 1, "scheduler": None, "progress": progress}
    spread = rdvopt.disperse(result="safe", overrides={"errors.corrections": "[]"}, **options)
    assert isinstance(spread, rdvopt.Dispersion) and (len(spread.quick), len(spread.flown)) == (4, 0)
    spread.save(folder="spread")
    assert json.loads(Path("spread/dispersion.json").read_text("utf-8")).keys() == spread.to_dict().keys()


def tours():
    options = {"seed": 0, "time_limit": 600, "jobs": 1, "scheduler": None, "progress": progress}
    found = rdvopt.tour(file="tour.yaml", out=None, overrides={"name": "x"}, **options)
    assert isinstance(found, rdvopt.Tour) and found.converged and found.reason is None and found.verdict
    assert not found.skipped and all(isinstance(note, str) for note in found.notes)
    [chaser], [leg] = found.chasers, found.legs
    assert found.total_dv_mps == found.to_dict()["total_dv_mps"] == chaser.dv_mps == leg.dv_mps
    assert chaser.start_mass_kg > 400.0 + chaser.propellant_kg and found.mass_squared_kg2 > 0.0
    first, second = chaser.visits
    assert (first.object, first.name, first.depart_s) == (leg.origin, f"DEB {leg.origin}", leg.depart_s)
    assert (second.object, second.arrive_s, leg.folder) == (leg.target, leg.arrive_s, "legs/1-01")
    assert pickle.loads(pickle.dumps(leg.result)).miss_m < 1.0


if __name__ == "__main__":
    for name, text in (("case.yaml", CASE), ("tour.yaml", TOUR), ("two.tle", CATALOGUE)):
        Path(name).write_text(text, encoding="utf-8")
    commands()
    results()
    in_flight()
    tours()
    print("done")
