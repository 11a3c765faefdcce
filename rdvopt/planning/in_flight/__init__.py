"""A plan under way: correcting it from a new state, and what errors do to it.

``replan`` and the quick Monte Carlo correct by the same ``Guidance``. The first then closes on the full forces; the
second stays on the secular model linearised about the plan, and flies all its samples at once.
"""
