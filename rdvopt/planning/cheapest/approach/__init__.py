"""The cheapest plan that stays out of a sphere about the target, even if a burn is missed.

A *track* is the orbit that the chaser is on before one burn, watched from the burn before it until the free drift
ends. The sphere is not convex, so each close pass of a track is held behind a *wall*: the plane that touches the
sphere there. From the top down: ``keep_clear`` and ``reasons``, ``seeds``, ``descent``, ``program``, ``cone``,
``motion``, ``tracks`` and ``thrust``.
"""
