"""The solvers on the secular model. They know the goal as rows and the limits as ``Constraints``, and no more.

``closure`` meets the goal by the least change. ``program`` finds the cheapest burns on one linearisation, and
``descent`` steps from program to program. For thousands of cells of thrust, the smoothed ``dual`` takes the program's
place. The refiners, ``refiner`` for arcs and ``sqp`` for a few impulses, add the curvature that a program lacks.
"""
