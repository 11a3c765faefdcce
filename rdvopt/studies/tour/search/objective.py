"""What a chaser adds to the search's cost, from its number of visits and its Δv alone."""

import math

from rdvopt.case.tour_rules import Rules

# Past this many exhaust speeds the mass is taken to grow in a line, so that a poor first tour has a finite cost.
_MOST_GROWTH = 2.0
# A kilogram over the limit on propellant counts as this many. More would wall the search in; fewer, let it stay over.
_OVER_LIMIT = 5.0


class Objective:
    """In m/s or kg². The Δv is taken as spread evenly over the legs."""

    def __init__(self, rules: Rules) -> None:
        self._dry_kg, self._drop_kg, self._exhaust_mps = rules.dry_kg or 0.0, rules.drop_kg, rules.exhaust_mps
        self._most_kg = math.inf if rules.max_propellant_kg is None else rules.max_propellant_kg
        self._by_mass = rules.minimize == "mass_squared"

    def __call__(self, visits: int, dv_mps: float) -> float:
        if not visits:
            return 0.0
        if not self._dry_kg:
            return dv_mps
        ratio = dv_mps / self._exhaust_mps
        growth = math.exp(min(ratio, _MOST_GROWTH)) * (1.0 + max(ratio - _MOST_GROWTH, 0.0))
        dropped_kg = visits * self._drop_kg
        propellant_kg = (growth - 1.0) * (self._dry_kg + 0.5 * dropped_kg)
        over_kg = _OVER_LIMIT * max(propellant_kg - self._most_kg, 0.0)
        if self._by_mass:
            return (propellant_kg + dropped_kg + over_kg) ** 2
        return dv_mps + over_kg * self._exhaust_mps / (self._dry_kg + min(propellant_kg, self._most_kg))

    def slope(self, visits: int, dv_mps: float) -> float:
        """The cost of one more m/s."""
        visits, dv_mps = max(visits, 1), max(dv_mps, 0.0)
        return self(visits, dv_mps + 1.0) - self(visits, dv_mps)
