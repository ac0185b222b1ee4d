"""Checks of what identifies the effect: positivity, unconfoundedness and follow-up."""
