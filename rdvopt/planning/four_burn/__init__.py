"""The method of Huang, Luo and Li: the estimate, its corrections, and the Lambert arc.

Where it departs from the paper:

- Eq. 6's normal points against the angular momentum. Here it is RTN's.
- Eqs. 8 to 11: the radial term of Eq. 8 is k3, c is a share of the sum, and ΔΩ sin i is not halved. Each burn also
  leans back by half its plane change, which would otherwise raise the orbit.
- Eqs. 13 to 18 time the burns anew in each prediction. Here the passage is chosen once: a fresh choice can flip by
  half a revolution and never converge.
- Eq. 20 is Δα = 2 Δu / (3 n T), with ΔΩ cos i added to Δu to free it from the plane.
- Eqs. 22 to 26 use tan u, which is singular. Here the lines are held, and the signed N of each pair is solved for.
- Eqs. 27 to 32: no factor Δa/a on k1 and k2; the second rows are Δey; Eq. 28 is ω̇ T; Eq. 31's stray k3² is dropped.
- Eq. 31 is convex in two unknowns, so a local solver takes the place of differential evolution. k1 and k3 are
  optimised in the first pass only, so that the solver's noise does not reach the miss.
- Where Eqs. 20 to 32 stall, as when the two lines are parallel or nothing drifts, the Newton closure takes over.
- Eq. 35 is t3 = tf − (Δu3 + 34π) / n2, for 17 revolutions of gap.
- Row 0 of Table 2 is target less chaser. Here every deviation is chaser less target.
"""
