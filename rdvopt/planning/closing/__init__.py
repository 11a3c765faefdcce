"""The loop that every planner shares: fly, judge, learn the offset, correct.

- An early offset that changes the cost markedly has the search made again, on the corrected model.
- Where the offset answers to the correction, as under strong drag, a secant step extrapolates it.
- Where the chaser's or the target's own orbit dips under the floor, the first burn is made before the dip, or the
  last one after it.
- A miss that is inside the tolerance by less than the integrator's error gets one more correction.
- Where the craft start within 5 km, the first flight has no burns. If that arrives, so does the plan.
"""
