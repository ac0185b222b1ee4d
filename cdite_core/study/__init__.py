"""A table and its roles as a study: the rows to fit, their names, and what is in doubt."""
