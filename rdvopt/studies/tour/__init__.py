"""Tours: which objects, in what order and on which dates, with every leg flown. docs/tours.md has the method."""
