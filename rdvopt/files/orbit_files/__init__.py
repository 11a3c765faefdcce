"""Readers of element sets, states and ephemerides. ``rdvopt.files.orbit_files.catalogue`` is the way in."""
