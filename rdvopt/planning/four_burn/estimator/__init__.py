"""The four-burn estimate on the secular J2 model, for any number of transfers at once.

One pair of burns puts the chaser on a drift orbit, and a second pair takes it from there to the target. The
unknowns are the first pair's tilt and change of eccentricity, and the whole revolutions gained on the target.
The phase then fixes the size of the drift orbit, and the drift leaves what the second pair must do.
"""
