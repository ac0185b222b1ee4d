"""Conditional distributions of the outcome, by the reference-distribution technique."""
