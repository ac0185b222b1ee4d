"""The Benchmarks page: stored results, and a small study run on request."""
