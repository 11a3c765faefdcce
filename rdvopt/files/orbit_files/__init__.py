"""Readers of TLE, OMM, OPM and OEM files. ``rdvopt.files.orbit_files.catalogue`` is the way in."""
