"""Tours: which objects, in what order and on which dates, with every leg flown. docs/method.md has the method."""
