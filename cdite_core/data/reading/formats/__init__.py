"""Containers: a file's bytes -> named columns of cells."""
