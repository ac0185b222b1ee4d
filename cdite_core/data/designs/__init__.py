"""A class for each layout of a study, which makes a row for each unit."""
