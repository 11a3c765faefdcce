"""``windows``: the cheapest lift-off of each opportunity, and how much sooner or later it may be."""
