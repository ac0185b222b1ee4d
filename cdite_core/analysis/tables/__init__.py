"""The figures of a write-up's tables: who was studied, and what was found."""
