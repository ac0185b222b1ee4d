"""Data with known individual effects, and the benchmark that scores every method on them."""
