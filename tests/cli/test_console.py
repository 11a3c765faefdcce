"""What a planning command prints, and in which order."""

import pytest

import rdvopt
from tests.surface import cli, quick_case, write_case


def orbit(anomaly_deg):
    angles = {"i": "51.6 deg", "raan": "0 deg", "argp": "0 deg", "mean_anomaly": f"{anomaly_deg} deg"}
    return {"orbit": {"type": "mean", "a": "6798 km", "e": 0.0005, **angles}}


# From 1.2 km behind the target to 20 km behind.
DEPARTURE = {
    "epoch": "2026-05-01T00:00:00",
    "duration": "3 h",
    "chaser": orbit(359.99),
    "target": orbit(0),
    "forces": {"gravity": "j2"},
    "hold_point": {"along_track": "-20 km"},
}
SPHERE = {"limits": "{keep_out: 200 m, free_drift: 24 h}"}
PAST = {"duration": "2 d", "hold_point.along_track": "20 km"}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rdvopt.reports.folder.draw_figures", lambda _: [])
    write_case(tmp_path / "case.yaml", quick_case())


@pytest.mark.parametrize(
    ("overrides", "told"),
    [
        (SPHERE, []),
        ({}, []),
        (PAST, ["CAUTION: The chaser passes"]),
        (PAST | {"limits.keep_out": "50 m"}, ["Note: The chaser comes nearer"]),
        (
            SPHERE | {"hold_point": "{normal: 1 km}"},
            [
                "CAUTION: A burn that stops early",
                "CAUTION: The hold point is not passively safe",
                "Note: The chaser comes nearer",
            ],
        ),
    ],
)
def test_only_a_danger_is_a_caution(tmp_path, overrides, told):
    ran = cli(
        "optimize", write_case(tmp_path / "a.yaml", rdvopt.case_from_mapping(DEPARTURE, None, overrides))
    )
    lines = (ran.out + ran.err).splitlines()
    said = [line for line in lines if line.startswith(("CAUTION", "Note: The chaser", "Note: The hold"))]
    assert ran.status == 0 and len(said) == len(told) and all(map(str.startswith, said, told))


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_caution_is_printed_once(flags):
    for command in ("iterate case.yaml --out a", "report a", "report case.yaml", "replan a --at 1h"):
        ran = cli(*command.split(), *flags)
        said = ran.err if flags else ran.out + ran.err
        assert said.count("reaches the target at speed") == said.count("CAUTION") == 1, command


@pytest.mark.parametrize(
    ("command", "burns_first"), [("optimize", True), ("iterate", False), ("refine-lambert", False)]
)
def test_the_burns_come_first_unless_the_predictions_are_the_point(command, burns_first):
    for ran in (cli(command, "case.yaml", "--out", "a"), cli("report", "a")):
        assert (ran.out.rindex("\nBurns\n") < ran.out.index("\nDeviations at each")) == burns_first
