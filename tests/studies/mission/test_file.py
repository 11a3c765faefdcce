import pytest

import rdvopt
from rdvopt.case.mission_file import load_mission_file
from tests.studies.mission.samples import PHASES, keys, written
from tests.surface import STARTER, cli


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("duration", "3 d", "duration: in a mission each phase has its own"),
        ("phases", "[]", "give a list"),
        pytest.param("phases", f"[{'{coast: 1 h},' * 101}]", "the limit is 100", id="phases"),
        pytest.param("phases", f"[{'{coast: [1 h, 2 h]},' * 9}]", "the limit is 8", id="ranges"),
        ("phases", "[{capture: {mass: 1 kg}}]", "no time passes"),
        ("phases.0.duration", "null", "a phase needs one of"),
        ("phases.2.duration", "[2 d, 1 d]", "phases.2.duration: the range must end after it starts"),
        ("phases.wait.duration", "1 h", "phases.1.coast: a phase with duration has no coast"),
        ("phases.wait.hold_point", "{radial: 1 m}", "a phase with coast has no hold_point"),
        ("phases.approach.limits", "{max_burn: 3}", "phases.2.limits.max_burn"),
        (
            "phases.approach.arrival",
            "2026-09-01T12:00",
            "the phases before it last until 2026-09-02T01:00:00",
        ),
        ("phases.disposal.goal.perigee", "1 km", "phases.4.goal.perigee: unknown key"),
        ("phases.disposal.chaser.mass", "1 kg", "phases.4.chaser.mass: unknown key"),
        ("phases.disposal.thrust", "3 kg", "phases.4.thrust"),
        ("phases.capture", "{release: {mass: 600 kg}}", "phases.3.release.mass: the chaser has only 500 kg"),
        ("phases.capture", "{release: {mass: 1 kg, area: 5 m2}}", "the chaser has only 4 m2"),
        ("phases.approach.target", "{orbit: {type: file, path: none.tle}}", "phases.2.target.orbit"),
        ("limits.keep_out", "100 m", "phases.2.hold_point: it is 20 m from the target"),
        ("limits.max_burn", "3", "limits.max_burn"),
        ("chaser.isp", "null", "needs that of the phase 'phasing'"),
        ("target", "null", "phases.0.target: missing"),
        ("max_duration", "1 d", "the phases last 1.25 d at least"),
        ("margins.dv", "5", "margins.dv"),
    ],
)
def test_bad_input_is_named_before_any_phase_is_planned(tmp_path, key, value, said):
    file = written(tmp_path / "m.yaml", keys())
    ran = cli("mission", file, "--out", tmp_path / "out", "--set", f"{key}={value}")
    assert ran.status == 2 and said in ran.err, ran.err
    assert not (tmp_path / "out").exists()


def test_an_error_in_a_phase_gives_its_line(tmp_path):
    file = written(tmp_path / "m.yaml", keys([PHASES[0], {**PHASES[2], "limits": {"max_burns": "many"}}]))
    line = next(n for n, text in enumerate(file.read_text().splitlines(), 1) if "many" in text)
    with pytest.raises(rdvopt.InputError, match=rf"line {line}: phases.1.limits.max_burns"):
        rdvopt.mission(file)


def test_a_file_of_another_kind_names_its_command(tmp_path):
    assert "`rdvopt mission` takes it" in cli("optimize", written(tmp_path / "m.yaml", keys())).err
    assert "`rdvopt optimize` takes it" in cli("mission", STARTER).err


def test_a_phase_lays_its_keys_over_the_missions_and_null_lifts_one():
    limits = {"keep_out": "1 km", "free_drift": "1 d", "max_burn": "5 m/s"}
    closer = {**PHASES[2], "limits": {"keep_out": None, "max_burn": "1 m/s"}}
    stages = load_mission_file(keys([*PHASES[:2], closer], limits=limits), None).stages
    assert [{key: value for key, value in stage.limits.items() if value} for stage in stages] == [
        limits,
        {"keep_out": "1 km", "free_drift": "1 d"},
        {"max_burn": "1 m/s"},
    ]
