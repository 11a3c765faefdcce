"""The solver, the trajectory, and flying a list of burns."""

#: The error allowed to the integrator at the end of one flight.
DEFAULT_ACCURACY_M = 0.5
#: The accuracy of a flight that is only learnt from, and never reported. It ends about a kilometre out.
SKETCH = float("inf")
