"""Finite burns, and impulses by the hundred, on the secular model. The work is linear in their number."""
