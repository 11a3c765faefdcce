import math

import numpy as np
import pytest

from rdvopt.files.force_files.icgem import read_icgem
from rdvopt.files.plain.epochs import parse_epoch
from rdvopt.forces.field import egm2008
from tests.files import samples
from tests.files.samples import GFC, refused, write

EPOCH = parse_epoch("2020-03-01")
C20_LINE = "gfc 2 0 -0.4841D-03 0.0d0\n"


def read(tmp_path, text, degree=3, order=3):
    return read_icgem(write(tmp_path, text, "toy.gfc"), degree, order, EPOCH)


def test_fortran_exponents_missing_low_degrees_and_own_constants(tmp_path):
    field, notes = read(tmp_path, "Förste\n".encode("latin-1") + GFC.encode(), order=2)
    assert (field.name, field.mu_m3_s2, field.radius_m, notes) == ("TOY", 3.986004418e14, 6_378_137.0, [])
    assert field.cosine.tolist() == [[1, 0, 0], [0, 0, 0], [-4.841e-4, 0, 2.4e-6], [9.5e-7, 2e-6, 9e-7]]
    assert field.sine[2:].tolist() == [[0, 0, -1.4e-6], [0, 2.5e-7, -6.2e-7]]


@pytest.mark.parametrize("between", ["", "gfc 3 0 1e-6 0\n"], ids=["by-degree", "by-order"])
def test_a_term_that_may_be_missing_is_read_when_it_is_there(tmp_path, between):
    text = GFC.replace(C20_LINE, f"{C20_LINE}{between}gfc 2 1 -2e-10 1.4e-9\n")
    assert read(tmp_path, text, degree=2, order=1)[0].sine[2, 1] == 1.4e-9


def test_unnormalised_terms_are_normalised(tmp_path):
    """The factors are √5 for (2, 0), √(5/12) for (2, 2) and √(7/6) for (3, 1)."""
    text = GFC.replace("end_of_head", "norm unnormalized\nend_of_head").replace("-0.4841D-03", "-1.08263e-3")
    field, _ = read(tmp_path, text)
    assert field.body.j2 == pytest.approx(1.08263e-3, rel=1e-14)
    assert field.sine[2, 2] == pytest.approx(-1.4e-6 / math.sqrt(5 / 12), rel=1e-14)
    assert field.cosine[3, 1] == pytest.approx(2e-6 / math.sqrt(7 / 6), rel=1e-14)


# From 2020-01-01 to the epoch are 60 days.
YEARS = 60 / 365.25
VARIED = (
    -4.841e-4 + 1e-8 * YEARS + 2e-9 * math.cos(2 * math.pi * YEARS) + 3e-9 * math.sin(4 * math.pi * YEARS)
)


def test_terms_that_vary_are_taken_at_the_epoch(tmp_path):
    lines = "gfct 2 0 -4.841e-4 0 0 0 20200101\ntrnd 2 0 1e-8 0 0 0\n"
    lines += "acos 2 0 2e-9 0 0 0 1.0\nasin 2 0 3e-9 0 0 0 0.5\n"
    field, (note,) = read(tmp_path, GFC.replace(C20_LINE, "") + lines)
    assert field.cosine[2, 0] == pytest.approx(VARIED, rel=1e-14)
    assert "2020-03-01" in note


def test_version_2_uses_the_piece_that_holds_the_epoch(tmp_path):
    old, new = "0 0 0 20100101.0000 20200101.0000", "0 0 0 20200101.0000 20300101.0000"
    head = GFC.replace("end_of_head", "format icgem2.0\nend_of_head").replace(C20_LINE, "")
    past = f"gfct 2 0 -4.9e-4 {old}\ntrnd 2 0 5e-8 {old}\n"
    now = f"gfct 2 0 -4.841e-4 {new}\ntrnd 2 0 1e-8 {new}\nacos 2 0 2e-9 {new} 1.0\nasin 2 0 3e-9 {new} 0.5\n"
    assert read(tmp_path, head + past + now)[0].cosine[2, 0] == pytest.approx(VARIED, rel=1e-14)
    with refused("no term of degree 2, order 0 valid on 2020-03-01"):
        read(tmp_path, head + past)


def test_a_degree_beyond_the_files_is_refused(tmp_path):
    with refused("4 is beyond", "stops at degree 3"):
        read(tmp_path, GFC, degree=4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("end_of_head", "", "no end_of_head"),
        ("gravity_field", "topography", "line 2: product_type"),
        ("0.3986004418D+15", "4.9028e12", "line 4: earth_gravity_constant: '4.9028e12' is not the Earth's"),
        ("0.6378137E+07", "6378.137", "line 5: radius"),
        ("max_degree   3\n", "", "lacks max_degree"),
        ("gfc 3 3  0.72e-06  0.14e-05", "", "no term of degree 3, order 3"),
        ("0.14e-05", "0.14", "far too large"),
        ("0.95e-06", "NaN", "line 10"),
        ("gfc 3 1", "gfc 3 0", "line 11: degree 3, order 0 is given twice"),
        ("gfc 3 1", "gfx 3 1", "line 11"),
        ("-0.4841D-03", "-1.08263e-3", "norm unnormalized"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused(tmp_path, old, new, cause):
    with refused("toy.gfc", cause):
        read(tmp_path, GFC.replace(old, new))


def test_icgems_egm2008_is_the_bundled_one(data_dir):
    field, _ = read_icgem(data_dir / "gravity" / "EGM2008_70.gfc", 70, 70, EPOCH)
    assert (field.mu_m3_s2, field.radius_m) == (3.986004415e14, 6_378_136.3)
    # The file has 15 digits.
    np.testing.assert_allclose(field.cosine[2:], egm2008().cosine[2:], rtol=1e-14)
    np.testing.assert_allclose(field.sine[2:], egm2008().sine[2:], rtol=1e-14)


@pytest.mark.parametrize(
    "comment", ["comment degree 3 follows", "Terms of degree 3", "% gfc 3 0 1.0 0.0", "-----"]
)
def test_comment_lines_among_the_terms_are_skipped(tmp_path, comment):
    path = samples.write(tmp_path, samples.GFC.replace("gfc 3 0", f"{comment}\ngfc 3 0"))
    assert read_icgem(path, 3, 3, parse_epoch("2020-03-01"))[0].cosine[3, 0] == 0.95e-06


def test_a_term_with_a_damaged_key_is_no_comment(tmp_path):
    with samples.refused("line 9"):
        path = samples.write(tmp_path, samples.GFC.replace("gfc 2 2", "gfx 2 1 0.1e-09 0.0\ngfc 2 2"))
        read_icgem(path, 3, 3, parse_epoch("2020-03-01"))
