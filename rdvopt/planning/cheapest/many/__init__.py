"""The cheapest plan where the size of a burn is what binds: finite burns, and small impulses by the dozen.

The flight is cut into cells that each hold a little thrust, and a smooth dual with six unknowns says which fire.
The cells are joined into burns, and those are polished, thinned out and closed.
"""
