"""The table of people: a line for each row of a file, and its columns."""
