"""The four-burn estimate on the secular J2 model, for any number of transfers at once.

One pair of burns puts the chaser on a drift orbit, and a second pair takes it from there to the target. The
unknowns are the first pair's tilt and change of eccentricity, and the whole revolutions gained on the target.
The phase then fixes the size of the drift orbit, and the drift leaves what the second pair must do.

The paper takes its ten parameters from an earlier work, without the equations. They are found so:

1. Ignoring the phase, reweighted least squares gives the size and plane of the drift orbit that close the RAAN most
   cheaply. This also screens out hopeless pairs for ``matrix``.
2. Newton's method minimises the total from three starts. The least cost often lies on a corner (|α| = |kt|, an empty
   pair, no plane change), so the corners are rounded and the rounding is shrunk to 0.05 % of the cost.
3. The revolution count walks outward from the first guess while the cost falls. A drift orbit whose perigee is under
   the floor is not taken.
"""
