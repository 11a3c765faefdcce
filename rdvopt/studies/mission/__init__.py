"""A mission: phases that are ordinary cases, each starting where the last one ends."""
