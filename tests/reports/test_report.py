import json
import math
import re

import numpy as np
import pytest

import rdvopt
from rdvopt.reports.console import print_report, print_result
from rdvopt.reports.figures import draw_figures
from rdvopt.reports.tables import elements_table
from rdvopt.reports.text import printable
from rdvopt.results.reflight import fly_again
from rdvopt.results.wording import distance_text
from tests.pages import Page, in_chromium
from tests.surface import HOSTILE_NAME, cli, flown, quick_case, quick_plan, read_csv, unconverged_plan

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def hostile():
    """An optimised plan with everything that a page can show, and a name that tries every kind of markup."""
    name = json.dumps(HOSTILE_NAME)
    extras = {"limits__no_burn": "[[0 d, 0.5 d]]", "hold_point__along_track": "-5 km"}
    return rdvopt.optimize(
        quick_case(name=name, chaser__name=name, forces__drag="{f107: 150, ap: 15}", **extras)
    )


@pytest.fixture(scope="module")
def page_path(hostile, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    hostile.save(folder)
    return hostile.write_report(folder)


def test_the_page_needs_no_other_file_and_tells_its_story_in_order(hostile, page_path):
    page = Page(page_path.read_text("utf-8"))
    assert len(page.addresses) == len(list(page_path.parent.glob("*.png"))) >= 4
    assert all(address.startswith("data:image/png") for address in page.addresses)
    assert (page_path.parent / "primer.png").exists()
    marks = [
        "CONVERGED",
        f"{hostile.total_dv_mps:.3f} m/s",
        "Miss",
        "10 % denser",
        "5 km behind",
        "linearised",
    ]
    marks += ["mass after", "Forces and assumptions", "no burn from 0 to 0.5 d", "Convergence", "Figures"]
    places = [page.text.index(mark) for mark in marks]
    assert places == sorted(places)


def test_chromium_shows_the_page_and_the_name_stays_text(page_path, tmp_path):
    page, green_pixels = in_chromium(page_path, tmp_path)
    assert "script" not in page.tags
    assert page.text.count(HOSTILE_NAME) == 3  # the title, the heading and the chaser
    assert green_pixels > 10_000  # a banner across the top, some 900 by 40 pixels


def test_the_name_stays_text_in_the_console_and_is_in_no_csv(hostile, page_path, capsys):
    print_report(fly_again(hostile))
    assert capsys.readouterr().out.count(HOSTILE_NAME) == 2
    assert not any("=1+1" in path.read_text() for path in page_path.parent.glob("*.csv"))
    assert printable("a\x1b[2Jb\r") == r"a\x1b[2Jb\r"


def test_a_narrow_terminal_cuts_no_number(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    print_result(quick_plan())
    out = capsys.readouterr().out
    assert all(f"{abs(part):.3f}" in out for part in quick_plan().dv_rtn_mps.ravel())


def test_an_unconverged_plan_says_so_on_the_page_and_in_the_console(tmp_path, capsys):
    html = unconverged_plan().write_report(tmp_path).read_text("utf-8")
    assert "<title>Not converged" in html
    assert 'class="banner bad">NOT CONVERGED' in html
    print_result(unconverged_plan())
    assert capsys.readouterr().out.count("NOT CONVERGED") == 2  # over the burns, and at the end


def test_the_elements_table_is_the_papers_table_1():
    coast = rdvopt.propagate(rdvopt.load_example("gtoc9", {"duration": "3 h", "forces": "{gravity: j2}"}))
    mean, osculating, *_ = elements_table(fly_again(coast).initial).rows
    assert osculating[2:] == ["7163168.7", "0.0154933", "98.6390", "137.6336", "65.0002", "321.5570"]
    # First-order theories of mean elements differ by J2² a times a few: some tens of metres.
    assert float(mean[2]) == pytest.approx(7157397.82, abs=50.0)
    assert float(mean[4]) == pytest.approx(98.6435, abs=0.002)


def test_elements_csv_shows_a_burns_step_and_the_j2_drift(tmp_path, unrendered):
    flown(tmp_path, quick_case(), (86400, 0, 10, 0)).write_report(tmp_path)
    rows = read_csv(tmp_path / "elements.csv")
    first, last = ({key: float(value) for key, value in row.items()} for row in (rows[0], rows[-1]))
    a_m, mu_m3_s2 = first["chaser_a_m"], 3.986004418e14
    # Gauss's equation for a circular orbit, which is good to the order of e and of the burn over the speed.
    assert last["chaser_a_m"] - a_m == pytest.approx(2 * 10 * math.sqrt(a_m**3 / mu_m3_s2), rel=0.01)
    a_m, inc_rad = first["target_a_m"], math.radians(first["target_i_deg"])
    rate_rad_s = -1.5 * 1.08263e-3 * (6378137 / a_m) ** 2 * math.sqrt(mu_m3_s2 / a_m**3) * math.cos(inc_rad)
    drift_deg = last["target_raan_deg"] - first["target_raan_deg"]
    assert drift_deg == pytest.approx(math.degrees(rate_rad_s * last["t_s"]), rel=0.005)  # first order in J2


def test_the_word_on_drag_is_what_a_tenth_more_area_does(hostile):
    """Drag goes as density times Cd, so the same shift comes from a case with the coefficients raised."""
    denser = hostile.case.with_overrides({"chaser.cd": 2.42, "target.cd": 2.42})
    before, after = hostile.to_dict(), rdvopt.propagate(denser, hostile).to_dict()
    moved_m = math.dist(before["chaser_final"][:3], after["chaser_final"][:3])
    assert (
        f"moves by {distance_text(moved_m)}, and by {distance_text(after['miss_m'])}"
        in fly_again(hostile).drag
    )
    assert fly_again(quick_plan()).drag is None


def test_an_edited_result_is_found_out(tmp_path, unrendered):
    document = quick_plan().to_dict()
    document["impulses"][0]["dv_gcrf_mps"][0] *= -1.0  # its size still agrees with the rest of the file
    (tmp_path / "result.json").write_text(json.dumps(document))
    ran = cli("report", tmp_path, "--oem", tmp_path / "plan.oem", "--opm", tmp_path / "plan.opm")
    assert ran.status == 3
    for text in (
        ran.out,
        *((tmp_path / name).read_text() for name in ("report.html", "plan.oem", "plan.opm")),
    ):
        assert "NOT CONVERGED: do not fly these burns. Flown again" in text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 30])
def test_no_burn_and_thirty_are_shown(tmp_path, capsys, count):
    case = quick_case(chaser__orbit__i="0 deg", target__orbit__i="0 deg", name="天宫")
    reflight = fly_again(flown(tmp_path, case, *((t_s, 0, 0.1, 0) for t_s in np.linspace(0, 172800, count))))
    print_report(reflight)
    assert len(re.findall(r"^\d+ +2026-", capsys.readouterr().out, re.MULTILINE)) == count
    assert ("burns" in [picture.name for picture in draw_figures(reflight)]) == (count > 0)
    # The chaser is 50 km lower and gains 60° a day, so between samples the phase moves under a degree.
    assert np.abs(np.diff(reflight.history.phase_difference_rad)).max() < math.radians(1.0)
