"""No reader drops a covariance in silence."""

import pytest

from tests.files import samples
from tests.files.samples import case_with_file, element_file, iso, oem, oem_segment, opm, sp3, starlink, stk

SECONDS = [0.0, 60.0, 120.0]
MATRIX = "<covarianceMatrix><CX_X>0.01</CX_X></covarianceMatrix>"
STATE = f"<stateVector>{samples.tags(samples.OPM_VECTOR)}</stateVector>"
WITHOUT_AND_WITH = {
    "opm": (opm(), opm(CX_X="0.01")),
    "opm.xml": tuple(samples.xml("opm", samples.METADATA, STATE + more) for more in ("", MATRIX)),
    **{
        f"omm.{form}": (element_file(form), element_file(form, CX_X="0.01"))
        for form in ("kvn", "xml", "json", "csv")
    },
    "oem": tuple(
        oem(oem_segment(SECONDS), more)
        for more in ("", f"COVARIANCE_START\nEPOCH = {iso(0)}\n1\nCOVARIANCE_STOP\n")
    ),
    "stk": (stk(SECONDS), stk(SECONDS).replace("END", "CovarianceTimePos\n0 1 0 1 0 0 1\nEND")),
    "sp3": (sp3(range(3)), sp3(range(3)).replace("\nV", "\nEP    55   55   55\nV")),
    "starlink": ("".join(starlink(range(3)).splitlines(True)[::4]), starlink(range(3))),
}


@pytest.mark.parametrize("form", WITHOUT_AND_WITH)
def test_a_covariance_gets_one_note(tmp_path, form):
    notes = [case_with_file(tmp_path, text).notes for text in WITHOUT_AND_WITH[form]]
    assert [sum("covariance, which is not used" in note for note in each) for each in notes] == [0, 1]
