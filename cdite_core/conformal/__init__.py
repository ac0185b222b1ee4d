"""Stage one: conformal sets for the outcome that a person would have in each arm."""
