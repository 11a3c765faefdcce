import pytest

from rdvopt.studies.overrides import read_overrides
from tests.files.samples import refused, write
from tests.surface import quick_case


@pytest.mark.parametrize(
    "text",
    [
        "Legs of March, rev B\ncase,duration (d),chaser.orbit.raan\nquick,3.5,-41 deg\n",
        "# case,duration (d),chaser.orbit.raan\nquick,3.5,-41 deg\n",
        "#,case,duration (d),chaser.orbit.raan\n1,quick,3.5,-41 deg\n",
        ",case,duration,chaser.orbit.raan\n,,[d],\n0,quick,3.5,-41 deg\n",
        "Case\tDuration (d)\tchaser.orbit.raan\tNotes\nquick\t3,5\t–41 deg\t1,500\n",
    ],
    ids=["title", "numpy", "numbered", "units", "tabs"],
)
def test_forms_of_one_table(tmp_path, text):
    assert read_overrides(write(tmp_path, text)) == [
        ("quick", {"duration": "3.5 d", "chaser.orbit.raan": "-41 deg"})
    ]


def test_a_row_that_is_commented_out_is_not_run(tmp_path):
    notes = []
    transfers = read_overrides(write(tmp_path, "case,duration\na,3 d\n#b,4 d\n"), notes)
    assert [transfer.name for transfer in transfers] == ["a"]
    assert "line 3 is commented out" in notes[0]


@pytest.mark.parametrize(
    ("unit", "cell"), [("TAI", "2026-03-01T06:00:37"), ("MJD", "61100.25"), ("UTC", "1 Mar 2026 06:00")]
)
def test_a_headings_time_scale_is_honoured(tmp_path, unit, cell):
    (transfer,) = read_overrides(write(tmp_path, f"epoch ({unit})\n{cell}\n"))
    assert quick_case().with_overrides(transfer.overrides).problem.epoch.iso(3) == "2026-03-01T06:00:00.000"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("epoch (CET)\n2026-03-01T06:00\n", "06:00 CET' is not an epoch"),
        ("epoch (TAI)\n2026-03-01T06:00 UTC\n", "UTC TAI' is not an epoch"),
        ("epoch,time_system\n2026-03-01T06:00,TAI\n", "time_system: unknown key"),
        ('chaser.orbit.position (ITRF)\n"[7000 km, 0 m, 0 m]"\n', "names a frame"),
        ("case;duration (s)\na;86.400\n", "ambiguous"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, cause):
    with refused(cause):
        quick_case().with_overrides(read_overrides(write(tmp_path, text))[0].overrides)
