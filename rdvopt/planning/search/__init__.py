"""``optimize``: which paths the solvers start from, how many revolutions and burns to keep, the bound, and the reasons.

A few impulses are searched ``by_impulses``, in cone programs. Finite burns, and small impulses by the dozen, are
searched ``by_thrust``: the flight is cut into cells, and those that fire are joined into burns, refined and thinned.
"""
