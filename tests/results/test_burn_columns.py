"""Tables of burns as people bring them. The case runs for two days from 2026-03-01."""

from functools import cache

import pytest

from rdvopt.results.burn_table import read_impulses
from tests.files.samples import refused, write
from tests.surface import quick_case

RTN, XYZ = "dv_r_mps,dv_t_mps,dv_n_mps", "dv_x_mps,dv_y_mps,dv_z_mps"


@cache
def problem():
    return quick_case().problem


def read(tmp_path, text):
    return read_impulses(write(tmp_path, text), problem())


@pytest.mark.parametrize(
    "text",
    [
        f"# t_s,{RTN}\n3600,0,5.5,0\n",
        "# t_s dv_r_mps dv_t_mps dv_n_mps\n3.6e+03 0.0e+00 5.5e+00 0.0e+00\n",
        f"t_s,{RTN}\n3600,0,5.5,0  # raise, then wait\n",
        f"#,t_s,{RTN}\n1,3600,0,5.5,0\n",
        f"Burn plan, rev B\nt_s,{RTN}\n3600,0,5.5,0\n",
        f"Burns in RTN, times in UTC\nepoch,{RTN},note\n1 Mar 2026 01:00:00.000,0,5.5,0\n",
        f"t_s,{RTN}\ns,m/s,m/s,m/s\n3600,0,5.5,0\n",
        f"t_s,{RTN}\n1 h,0,550 cm/s,0\n",
        "t (s),Δv radial (m/s),Δv along-track (m/s),Δv cross-track (m/s)\n3600,0,5.5,0\n",
        "mid_burn_tai,dv_radial_mps,dv_along_mps,dv_cross_mps\n2026-03-01T01:00:37,0,5.5,0\n",
        f"t_s,{XYZ},frame\n3600,0,5.5,0,RSW\n",
        f"t_s,{RTN},Ref Frame,units,scale,duration_s\n3600,0,5.5,0,rtn,m/s,1,0\n",
        "t_s,dv_mps,dir_r,dir_t,dir_n\n3600,5.5,0,2,0\n",
    ],
)
def test_forms_of_one_burn(tmp_path, text):
    listed = read(tmp_path, text)
    assert [(burn.t_s, burn.vector_mps.tolist(), burn.frame) for burn in listed.impulses] == [
        (3600, [0, 5.5, 0], "RTN")
    ]
    assert listed.remarks == ()


def test_a_typographic_minus(tmp_path):
    assert read(tmp_path, f"t_s,{RTN}\n3600,−1,–5.5,0\n").impulses[0].vector_mps.tolist() == [-1, -5.5, 0]


@pytest.mark.parametrize("heading", ["time_system", "Time Scale", "sys"])
@pytest.mark.parametrize(("scale", "t_s"), [("TAI", 3563.0), ("gps", 3582.0), ("TT", 3530.816)])
def test_a_column_of_time_scales_is_honoured(tmp_path, heading, scale, t_s):
    (burn,) = read(tmp_path, f"epoch,{heading},{RTN}\n2026-03-01T01:00:00,{scale},0,5.5,0\n").impulses
    assert burn.t_s == pytest.approx(t_s, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"burn,t_s,{RTN}\n1,60,0,1,0\n#2,90,0,1,0\n", "line 3 is commented out"),
        (f"t_s,{RTN},enabled\n60,0,1,0,yes\n90,0,1,0,no\n", "line 3 is switched off"),
        (f"t_s,{RTN},status\n60,0,1,0,planned\n90,0,1,0,Cancelled\n", "line 3 is switched off"),
        (f't_s,{RTN},orbit\n60,0,1,0,"26,008"\n', "not used: orbit"),
    ],
)
def test_what_is_left_out_gets_a_note(tmp_path, text, note):
    listed = read(tmp_path, text)
    assert [burn.t_s for burn in listed.impulses] == [60.0]
    assert note in listed.notes([])[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"t_s,{XYZ},frame\n3600,5.5,0,0,LVLH\n", "line 2: the frame 'LVLH'"),
        (f"t_s,{XYZ},system\n3600,5.5,0,0,LVLH\n", "the frame 'LVLH'"),
        (f"t_s,{RTN},frame\n3600,5.5,0,0,GCRF\n", "columns are those of RTN"),
        (f"# frame: vnb\nt_s,{XYZ}\n3600,5.5,0,0\n", "names the frame VNB"),
        (f"Times in TAI\nepoch,{RTN}\n2026-03-01T01:00,0,1,0\n", "names TAI"),
        (f"epoch,{RTN},time_system\n2026-03-01T01:00,0,1,0,TDB\n", "'TDB' cannot be used"),
        (f"epoch,{RTN},tz\n2026-03-01T01:00,0,1,0,+02:00\n", "'+02:00' cannot be used"),
        (f"epoch_tai,{RTN}\n2026-03-01T01:00Z,0,1,0\n", "both TAI and UTC"),
        (f"t_s,{RTN},unit\n3600,0,1,0,km/s\n", "'km/s' cannot be used"),
        (f"t_s,{RTN}\nmin,m/s,m/s,m/s\n60,0,1,0\n", "the unit 'min'"),
        (f"t_s,{RTN},efficiency\n3600,0,1,0,0.97\n", "efficiency: '0.97'"),
        (f"t_s,{RTN},t0\n3600,0,1,0,2026-03-02\n", "t0: '2026-03-02'"),
        (f"t_s,{RTN},vehicle\n60,0,1,0,chaser\n90,0,1,0,target\n", "another craft"),
        (f"t_s,{RTN},duration_min\n3600,0,1,0,2\n", "did you mean 'duration_s'"),
        ("t_s;dv_r_mps;dv_t_mps;dv_n_mps\n3.600;0;5;0\n6.440;0;5;0\n", "'3.600' is ambiguous"),
    ],
)
def test_what_changes_the_numbers_and_cannot_be_honoured_is_refused(tmp_path, text, cause):
    with refused(cause):
        read(tmp_path, text)
