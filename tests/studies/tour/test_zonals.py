from rdvopt.case.tour_file import load_tour
from rdvopt.studies.tour.dates import estimates
from rdvopt.studies.tour.itinerary import Hop
from rdvopt.studies.tour.setting import setting_of
from tests.studies.tour.samples import small_tour


def test_to_stay_with_an_object_is_priced_at_next_to_nothing(tmp_path):
    """SGP4 moves it under J2, J3 and J4. By the first order of J2 alone, to follow it would cost over 5 m/s."""
    overrides = {"forces.gravity": {"degree": 4, "order": 0}, "duration": "30 d"}
    setting = setting_of(load_tour(small_tour(tmp_path), overrides))
    [dv_mps] = estimates([Hop("101", "101", 0.0, 25 * 86_400.0)], setting.objects, setting.terms)
    assert dv_mps < 0.5  # to coast with it costs nothing; the allowance is a tenth of that error
