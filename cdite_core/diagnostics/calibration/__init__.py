"""Checks of the intervals and the densities against held-out outcomes."""
