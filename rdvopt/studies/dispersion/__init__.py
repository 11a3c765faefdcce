"""``disperse``: a Monte Carlo of a plan's flight, with its errors and corrections."""
