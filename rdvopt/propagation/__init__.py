"""The solver, the trajectory, and flying a list of burns.

To spare the interpreter, a window of up to a week is solved at once by Picard iteration. It is one step of an
``OdeSolver``.

- The elements are equinoctial ones on Hansen's ideal frame, against the craft's angle in that frame. No inclination
  is singular, and the equations are shorter than those of the modified equinoctial elements.
- Each revolution is one Gauss-Legendre panel. A sweep is one matrix product within the panels and a running sum
  across them. The same polynomials give the states in between, to about the accuracy asked for.
- In a gravity field the nodes are spread more evenly by a change of variable, which saves a fifth of them (Hale and
  Trefethen, SIAM J. Numer. Anal. 46, 2008).
- Sweeps converge the window under J2 alone, from its secular drift. A pass then evaluates the whole force at the
  nodes, holds what it adds to J2, and sweeps again. The first pass takes fewer nodes, and the harmonics are in single
  precision where that will do. A sketch stops after that pass, unless it moved the nodes far.
- In a gravity field the work done between two points is known from the potential (Jacobi's integral). After each pass
  the energy is set to that, which takes out over nine tenths of the error that grows along the track, and saves a
  pass. The potential around the first revolution also tells how late the nodes will be, before the first pass.
- The harmonics are two matrix products a block of points, with no recursion and no singular pole.
- The shadow is projected on each panel's polynomials. Sampled at the nodes, it would be wrong by more than solar
  pressure's whole effect.
- With drag, a panel ends at each UTC midnight, where the density jumps.

Every error is weighed by what it grows to at the end, where one in the semi-major axis counts thousands of times over:

- The nodes a revolution follow from the Chebyshev spectrum of the forces, and of their squares, along a few finely
  sampled revolutions. A brief coast takes nodes to spare instead.
- Sweeps and passes end by the change from one to the next, and its rate of fall; in a field, by how far the nodes
  have moved, and how much energy was restored.
- A window is halved when the passes do not converge, and lengthened when they do so easily. A field of high degree
  has shorter ones.
"""

#: The error allowed to the integrator at the end of one flight.
DEFAULT_ACCURACY_M = 0.5
#: The accuracy of a flight that is only learnt from, and never reported. It ends about a kilometre out.
SKETCH = float("inf")
