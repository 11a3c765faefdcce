"""How a force is to be sampled when its values are bound for a quadrature."""

from collections.abc import Callable

from rdvopt.orbits.arrays import Array


class Sampling:
    """Plain sampling: every point stands alone and gets the exact value.

    A solver that knows that the points are the nodes of panels overrides these, to save evaluations of what is
    smooth and dear, and to integrate correctly what is cheap and sharp.
    """

    #: Whether about six digits of the gravity field are enough.
    single_precision = False

    def smooth(self, function: Callable[[Array], Array], inputs: Array) -> Array:
        """Rows of values that vary slowly along the orbit, from inputs whose last axis runs over the points."""
        return function(inputs)

    def sharp(
        self, function: Callable[[Array], Array], side: Callable[[Array], Array], inputs: Array
    ) -> Array:
        """A function of smooth inputs that is 0 where the smooth ``side`` is under −1, and 1 where it is over 1."""
        return function(inputs)


POINTWISE = Sampling()
