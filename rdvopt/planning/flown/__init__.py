"""Flights under the full forces, and the verdict on them. Nothing here knows the model or the solvers."""
