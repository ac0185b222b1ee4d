"""A file's bytes as a typed table, and results back to bytes. It knows nothing of studies."""
