import pytest

from benchmarks.tour_orders import KINDS, SAME, both_costs


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_search_finds_what_trying_every_order_finds(kind, tmp_path):
    found, least = both_costs(kind, 0, tmp_path)
    assert found == pytest.approx(least, rel=SAME)
