import pytest

from rdvopt.case import load_case
from tests.files.samples import CASE, case_with_target, refused, tle, write


@pytest.fixture
def case(tmp_path):
    return load_case(write(tmp_path, CASE, "plan.yaml"))


def test_text_is_read_as_yaml_and_sections_are_made_as_needed(case):
    changed = case.with_overrides(
        {
            "plan.max_iterations": "0",
            "limits.max_burns": 5.0,
            "forces.gravity.degree": "8",
            "forces.gravity.order": "4",
            "forces.third_bodies": "[moon]",
            "forces.drag": "null",
            "target.orbit.position[1]": "10 km",
        }
    ).problem
    assert (changed.settings.max_iterations, changed.limits.max_burns) == (0, 5)
    assert (changed.forces.gravity.degree, changed.forces.gravity.order) == (8, 4)
    assert (changed.forces.sun, changed.forces.moon, changed.forces.weather) == (False, True, None)
    assert changed.target.state[1] == 10e3
    assert case.with_overrides({}).document == case.document


def test_an_override_replaces_the_key_that_says_the_same(case):
    changed = case.with_overrides({"arrival": "2020-03-02", "chaser.orbit.true_anomaly": "5 deg"})
    assert changed.problem.duration_s == 86_400.0
    assert "mean_anomaly" not in changed.document["chaser"]["orbit"]
    assert changed.with_overrides({"duration": "2 d"}).problem.duration_s == 172_800.0


def test_an_override_of_an_alias_leaves_its_anchor_alone(tmp_path):
    text = CASE[: CASE.index("target:")].replace("chaser:", "chaser: &craft") + "target: *craft\nforces: {}\n"
    document = load_case(write(tmp_path, text), {"target.orbit.a": "7050 km"}).document
    assert (document["chaser"]["orbit"]["a"], document["target"]["orbit"]["a"]) == ("7000 km", "7050 km")


def test_a_new_epoch_runs_sgp4_again():
    later = case_with_target({"type": "tle", "lines": tle()}).with_overrides({"epoch": "2020-03-03T06:00"})
    assert later.problem.target.t_s == 0.0
    assert "age is 2.00 d" in later.notes[0]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("duration", "3", "has no unit"),
        ("plan.max_iteration", "3", "did you mean 'max_iterations'?"),
        ("plans.tolerance", "3 m", "did you mean 'plan'?"),
        ("chaser.orbit.a", "400 km", "Was an altitude given"),
        ("forces.gravity", "{degree: 99, order: 0}", "from 0 to 70"),
        ("forces.gravity", "{degree: ", "YAML syntax error"),
        ("target.orbit.position.3", "1 km", "list of 3"),
    ],
)
def test_a_bad_override_is_named_in_place_of_a_line(case, key, value, cause):
    with refused(f"override {key}: ", cause):
        case.with_overrides({key: value})


def test_a_line_that_an_override_makes_wrong_names_both(case):
    with refused("line 7: chaser.orbit.a", "below ground", "override of chaser.orbit.e"):
        case.with_overrides({"chaser.orbit.e": "0.5"})
