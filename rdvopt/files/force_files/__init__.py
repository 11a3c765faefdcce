"""Gravity fields and space weather."""
