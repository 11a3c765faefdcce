"""The search for orders and dates, on a table of coarse costs. Nothing here is flown, or reads a file."""
