"""Roles, and the checks that turn a table into a study."""
